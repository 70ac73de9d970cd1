"""Adds the columns of a second table to the items."""
