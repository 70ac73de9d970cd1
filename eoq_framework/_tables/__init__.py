"""Reads and writes tables: CSV, Parquet, workbooks and data frames. It knows no inventory.

In the order in which a row passes them:

- `opening` tells a file's kind and calls its reader, which gives a `Table` (see `table`).
  - CSV: `text` finds the encoding, and `delimited` reads the rows. It turns to `records` for
    untidy quotes, and to `short_rows` for rows that lack cells.
  - Workbooks: `books`. Parquet: `opening` itself. Data frames: `frames` and `dask_frames`.
  - On the way, `header` finds the header below any title, and `limits` refuses what is too large.
- The cells are still as they were written. `numbers` reads a column of them as numbers, with the
  one parser in `number_text`, and `dates` reads a column of dates.
- `writing` writes a table, with `xlsx_writer` for workbooks.

Importing this package does not load Polars, so scenarios can use `number_text` and `text` cheaply.
Importing `processor` loads it, after a check that the CPU can run it.
"""
