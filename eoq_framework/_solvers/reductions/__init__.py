"""Steps that each turn a problem into an easier one, and its answer back.

`chain` lists those that every problem passes through, such as `order_terms`. A back end calls the
others where its search needs them.
"""
