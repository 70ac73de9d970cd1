"""The Rust back end: records a problem, and lays it out as tapes for the core.

backend     the way in
tracing     runs the policy on symbols; a `recording` keeps the graph for later items
program     chooses one of the searches below, and checks its first result on plain floats
lattice     for a smooth problem; `objective` first solves what it can in closed form
ascent      for a policy that gives a first guess
packs       for an order in whole packs
branching   for any other problem, and for proofs; `polish` does its climbs
layout      compiles the tapes of a search, and calls the core with them
grid        fills a grid of profits
"""
