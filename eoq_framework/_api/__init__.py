"""Solving, ranking and gridding, and their results."""
