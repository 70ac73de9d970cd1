"""Presents results as tables and writes files. Users' text stays text in every format."""
