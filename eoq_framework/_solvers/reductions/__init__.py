"""Steps that each turn a problem into an easier one, and its answer back."""
