"""The path under which version 0.1 pickled `UncertainParameters`."""

from .uncertain_demand import UncertainParameters

__all__ = ["UncertainParameters"]
