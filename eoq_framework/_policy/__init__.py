"""What authors declare, and the registry of their policies."""

from .interface import Decision, Decisions, Note, Policy, Service

# Pickles of version 0.1 look for these here.
__all__ = ["Decision", "Decisions", "Note", "Policy", "Service"]
