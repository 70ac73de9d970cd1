"""Six classic lot-sizing models, each written as its formula is printed."""
