"""Turns what users give, a scenario or a table's columns, into validated inputs for a policy.

For all inputs:

    options         the keyword options, as `Settings`
    words, units    the one word list, and the one parser of units
    vocabulary      the keys that some policies know; `headers` finds the one that a header names
    values          reads one value (with distributions, and ranges for a sweep)
    forms, extras   other ways to give a key, and the keys that only add to a result
    family          chooses the policies that are ranked together

For one item, `case` reads a `scenario`, and validates it as an `item` of each policy.

For a table:

    source          samples an opened table, and finds the text around its headers
    row_filter      keeps the rows that `where` wants
    item_keys       matches its items to another table's
    columns         groups its rows, once they are numbers, for the solver (with tier_columns)

`notes` is what a result says about the inputs as they were given.
"""
