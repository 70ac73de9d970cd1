"""Reads workbooks. Each format gives a `Sheet` of cells, which `grid` lays out as a table."""
