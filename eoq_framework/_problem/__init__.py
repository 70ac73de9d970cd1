"""A policy bound to values: the problem that it poses, and the columns of its results."""
