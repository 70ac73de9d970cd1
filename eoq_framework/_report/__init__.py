"""The HTML page about one item."""
