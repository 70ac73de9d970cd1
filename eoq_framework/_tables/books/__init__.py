"""Reads workbooks.

`opening` chooses the reader and the sheet. The readers `xlsx`, `xls` and `ods` each fill a `Sheet`
with what its cells show, for which `number_formats` says what a format means. `grid` then makes a
`Table` of the cells below the header.
"""
