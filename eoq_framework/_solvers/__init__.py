"""Finds optima and fills grids for validated inputs, on the Rust core or in plain Python."""
