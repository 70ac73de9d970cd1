"""Branch and bound as plain Python. Generated code calls `boxes` and `intervals`."""
