"""Reads and writes tables: CSV, Parquet, workbooks and data frames. It knows no inventory.

This page imports nothing, so that `number_text` and `text` can be used without loading Polars.
"""
