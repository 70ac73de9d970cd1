"""The back end in pure Python: the baseline, the cross-check, and the way for untraceable code.

It scans a lattice and climbs, as the Rust core does, but calls the policy on plain floats. With no
tape, line searches stand in for closed forms, and finite differences for derivatives.
"""
