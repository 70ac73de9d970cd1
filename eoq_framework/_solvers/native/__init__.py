"""The Rust back end: records a problem, and lays it out as tapes for the core."""
