"""Records arithmetic as a graph, transforms it, and emits tapes for the Rust core.

functions     what policies call; on floats they use `plain`
graph         records the `operations` as `nodes`, less any that `identities` can spare
advice        says what to write in place of a call that cannot be recorded
quadrature    integrals; so `densities` for means, `runge_kutta` for ODEs, and `roots`
derivatives   differentiates a graph, by the `rules`
polynomial    makes a graph cheaper, as `products` and `rewrites` do
emission      compiles a graph to a tape
"""
