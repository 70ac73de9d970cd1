"""Questions rows that can be read, but perhaps not as they were meant."""
