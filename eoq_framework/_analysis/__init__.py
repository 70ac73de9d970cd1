"""Studies built on the solver, for any policy."""
