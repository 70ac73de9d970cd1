"""Reads workbooks: a module for each format gives a `Sheet`, in which `table` finds the table."""
