"""Reads scenarios and turns their keys and values into validated inputs for a policy."""
