"""`eoqf bench`: times Rust against plain Python that does the same work.

That Python, the baseline, is generated from the graphs that Rust's tapes are emitted from. `source`
writes a graph as statements, `formulas` and `steps` put those into the core's loops, and `races`
times both sides. The source holds only numbered variables and numbers, and so no text of a user's.
"""
