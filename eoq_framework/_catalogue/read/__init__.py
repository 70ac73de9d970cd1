"""Opens tables of each kind, and reads the numbers in their cells."""
