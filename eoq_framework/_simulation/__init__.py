"""Simulation of a policy that has a rule for ordering.

`tracer` records one step of the rule under some `conditions`; `stock_point` supplies that step for
a rule that only says how much to order. A `system` compiles it to a `program`, which the Rust core
runs on the `draws`. `estimates` turns runs into means with intervals, `search` finds the best of
the `candidates`, and `optimum` makes a result of that. `replay` runs on real demand instead.
"""
