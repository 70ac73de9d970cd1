"""Lot sizes for a supplier who may deliver short, late or imperfect."""
