"""What `eoqf bench` measures Rust against: the same work, written out as plain Python.

The source is generated from the formulas that Rust's tapes are emitted from. It holds numbered
variables, numbers and the spellings of operations, and so no text of a user's.
"""
