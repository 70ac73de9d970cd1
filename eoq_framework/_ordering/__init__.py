"""Ranks reorder rules on sales that they have not seen, and orders by one of them.

reading      takes the tables through the catalogue, and chooses the rules to run
assortment   the items as a replay needs them: their keys, and their sales in each period
replay       records one period under a rule, and runs it down the history in the Rust core
tuning       chooses a rule's and a forecaster's settings, on the periods before a given one
backtest     tunes each rule on the past, replays the rest, and ranks them with `static_plan`
today        reads the open orders, and any forecast that the user brings
orders       tunes one rule on all the history, and applies it to today's stock
results      what `backtest` and `order` return

`static_record` replays the static plan for `batch`, which warns if that would miss its goal.
"""
