"""Models I–III, customer by customer. It moves units, and uses none of the profit formulas."""

from typing import TYPE_CHECKING, Literal

import eoq_framework as eoqf
from eoq_framework import Decisions

if TYPE_CHECKING:
    from .imperfect_lots import LotParameters

Trigger = Literal["stock runs out", "backlog is reached", "stock-out is half over"]
"""What makes the replacements arrive."""

_ROUNDING = 1e-9


def lot_step(
    p: "LotParameters", d: Decisions, now: "eoqf.Step", waiting_share: float, trigger: Trigger
) -> "eoqf.Flows":
    """Every cycle an order clears the backlog and restores the lot, with new defects."""
    state, length, rate = now.state, now.length, p.demand(d.price)
    starts = now.every(d.cycle_length)
    defective = now.share(p.defect_fraction, p.defect_fraction_sd, d.cycle_length)

    left_over, cleared = state.good + state.spare, starts * state.backlog
    fresh = starts * eoqf.maximum(d.stock_fraction * d.cycle_length * rate - left_over, 0.0)
    screened = fresh + cleared if p.screen_backorders == "yes" else fresh
    good = eoqf.where(starts, left_over + (1 - defective) * fresh, state.good)
    spare, backlog = eoqf.where(starts, 0.0, state.spare), state.backlog - cleared
    # The imperfect units are held until screening ends, and owed until their replacements come.
    state.imperfect = eoqf.where(starts, defective * fresh, state.imperfect)
    owed = eoqf.where(starts, state.imperfect, state.owed)
    screening = eoqf.where(starts, fresh / p.inspection_rate, state.screening)
    state.screening = eoqf.maximum(screening - length, 0.0)

    demand = now.demand(rate)
    state.good = eoqf.maximum(good - demand, 0.0)
    unmet, is_out = demand - (good - state.good), state.good <= 0
    if trigger == "stock runs out":
        arrives, spare = is_out, spare + is_out * owed
        bought, state.spare = arrives * owed, eoqf.maximum(spare - unmet, 0.0)
        unmet = eoqf.maximum(unmet - spare, 0.0)
    waiting = now.portion(unmet, waiting_share)
    peak = state.backlog = backlog + waiting
    if trigger != "stock runs out":
        # Only the customers who wait need replacements.
        arrives = is_out & (peak >= waiting_share * owed * (1 - _ROUNDING))
        if trigger == "stock-out is half over":
            state.age = eoqf.where(starts, 0.0, state.age) + length
            state.out = eoqf.where(starts, 0.0, state.out) + is_out * length
            arrives = arrives & (state.out >= d.cycle_length - state.age - _ROUNDING * length)
        bought = arrives * eoqf.minimum(waiting_share * owed, peak)
        state.backlog = peak - bought
    state.owed = eoqf.where(arrives, 0.0, owed)

    held = length * (good + state.good) / 2 + state.imperfect * (screening - state.screening)
    spare_held = length * (spare + state.spare) / 2
    replaced = bought + defective * (screened - fresh)
    lost, ordered = unmet - waiting, fresh + cleared
    return eoqf.Flows(
        revenues={
            "sales": d.price * (demand - lost),
            "salvage": p.salvage_price * (defective * screened),
        },
        costs={
            "ordering": p.ordering_cost * starts,
            "purchase": p.unit_cost * ordered,
            "inspection": p.inspection_cost * screened,
            "emergency_purchase": p.emergency_unit_cost * replaced,
            "holding": p.holding_cost * held + p.emergency_holding_cost * spare_held,
            "backorders": p.backorder_cost * length / 2 * (backlog + peak),
            "lost_sales": p.lost_sale_cost * lost,
        },
        demand=demand,
        unmet=unmet,
        lost=lost,
        ordered=ordered,
        received=ordered,
        adjusted=replaced - defective * screened,
        on_hand=state.good + state.spare,
        backlog=state.backlog,
        notes=[_PUBLISHED] * (p.accounting == "published" and trigger != "stock runs out"),
    )


_PUBLISHED = (
    "Simulated units always balance, so the formula to hold this against is that of accounting = "
    '"balanced".'
)
