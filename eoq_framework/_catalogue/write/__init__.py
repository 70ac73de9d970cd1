"""Writes a plan in each format."""
