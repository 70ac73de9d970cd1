"""Finds optima and fills grids for validated inputs, on the Rust core or in plain Python.

`solver.Solver` is the way in. It hands each group of items to a `backend`:

    native/         records the policy's formula, and runs it in the Rust core
    python/         calls the policy on plain floats
    simulated       searches a rule that has no formula, by simulation

The first two share `reductions/`, which make a problem easier, and `ticks`, where a search starts.
`audit` then marks results that rounding has spoilt. `infeasible` and `unused_keys` word notes on
results, and `shared_limits` solves items that share a limit.
"""
