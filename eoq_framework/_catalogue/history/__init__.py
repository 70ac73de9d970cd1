"""Turns sales by date, in rows or in columns, into each item's demand and its spread."""
