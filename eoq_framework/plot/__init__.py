"""Figures for any policy. Each function returns a matplotlib `Figure`, and needs no display."""

from ._backtest import backtest
from ._bars import costs, tornado
from ._inventory import inventory
from ._profit import profit
from ._service import service
from ._simulation import simulation
from ._surface import contour, surface
from ._sweeps import best_policy, sweep

__all__ = [
    "backtest",
    "best_policy",
    "contour",
    "costs",
    "inventory",
    "profit",
    "service",
    "simulation",
    "surface",
    "sweep",
    "tornado",
]
