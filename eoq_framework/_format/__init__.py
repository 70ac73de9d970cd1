"""Sheets, renderers, escaping and atomic files. It knows no result type."""
