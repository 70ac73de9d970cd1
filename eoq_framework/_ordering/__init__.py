"""Ranks reorder rules on sales that they have not seen, and orders by one of them.

stand_in     the keys of the rules, as a policy under which the catalogue reads a table
reading      takes the tables through the catalogue, and chooses the rules to run
assortment   the items as a replay needs them: their keys, and their sales in each period
replay       records one period under a rule, and runs it down the history in the Rust core
tuning       chooses a rule's and a forecaster's settings, on the periods before a given one
backtest     tunes each rule on the past, replays the rest, and ranks them with `static_plan`
today        reads the open orders, and any forecast that the user brings
labels       finds the columns with the item's name and its supplier
terms        the terms of buying, and what each item needs in one period
settling     fits one period's orders to the caps, the suppliers' terms and the `budget`
joint_replay replays a period at a time, where orders are settled so
outset       today's stock and pipeline, and the demand to expect
orders       tunes one rule on all the history, and applies it to today's stock
purchase     today's orders by supplier, with the reasons for each change
review       today's stock: its cover, its value and the exceptions
workbook     the sheets of `order`
trade_off    the curve of stock against service
results      what `backtest` and `order` return

`static_record` replays the static plan for `batch`, which warns if that would miss its goal.
"""
