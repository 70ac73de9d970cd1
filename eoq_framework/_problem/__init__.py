"""A policy bound to values: the problem that it poses, and the columns of its results.

A `model` is a policy with one item's values. It poses a `problem`, whose constraints are
`conditions`. `outcome` turns the point that a search ends on into a row of `results`, with a
`status` and a bound on its `precision`. `notes`, `rows` and `points` serve many items or points.
"""
