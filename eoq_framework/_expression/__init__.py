"""Records arithmetic as a graph, transforms it, and emits tapes for the Rust core."""
