"""Traces one step of a policy, runs it in the Rust core, and searches on the results."""
