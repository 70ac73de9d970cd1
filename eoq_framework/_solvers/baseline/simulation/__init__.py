"""The runs of a simulated rule as plain Python."""
