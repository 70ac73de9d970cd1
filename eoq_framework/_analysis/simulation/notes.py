"""What the reader of a simulation should know, above all where it parts from the formula."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..._format.numbers import figure, series, words
from ..._policy import keys
from ..._problem.model import Model
from ..._simulation.estimates import SERVICE, Sample
from ..._simulation.system import System

_APART = 0.01
"""The share of the profit, or of demand, from which a difference wants a reason."""


def notes_on(
    system: System, sample: Sample, predicted: Mapping[str, Any], precision: float | None
) -> Iterator[str]:
    given, (profit, error) = system.conditions, sample.yearly("loss", -1)
    yield from system.flows.notes
    model = Model(system.spec, system.values)
    if broken := [repr(name) for name, rule in model.constraints({}).items() if not rule.holds()]:
        yield f"These settings do not meet the constraint {series(broken)}."
    if sample.supply != 1:
        yield (
            f"Orders come to {sample.supply:.1%} of demand: stock drifts, or a run is shorter than "
            "a cycle. These figures depend on the length of a run, and are no long-run means."
        )
    elif precision is not None and error > 1.5 * precision * abs(profit):
        yield (
            f"The interval is wider than {precision:.2%} of the result, which is small against its "
            "noise; give more years to narrow it."
        )
    has_target = any(system.values.get(measure) is not None for measure in SERVICE)
    if system.spec.rule == "order" and not has_target:
        unpriced = [
            key
            for key, happens in (
                (keys.BACKORDER_COST, given.backorder_fraction > 0),
                (keys.LOST_SALE_COST, given.backorder_fraction < 1),
            )
            if happens and system.values.get(key) is None
        ]
        if unpriced and sample.service(keys.FILL_RATE).value < 0.9999:
            yield f"Running out costs nothing here; give {series(unpriced)} to price it."
    if given.past is not None:
        rate, mean = sum(system.now.rates), given.past.quantities.mean() * given.past.per_year
        if abs(mean - rate) > _APART * rate:
            yield (
                f"The history has a demand of {figure(float(mean), 4)} a year, and the settings "
                f"are for {figure(rate, 4)}."
            )
    if predicted:
        yield from _differences(system, sample, predicted)


def _differences(system: System, sample: Sample, predicted: Mapping[str, Any]) -> Iterator[str]:
    spec, given = system.spec, system.conditions
    simulated = {name for _, name in system.terms}
    terms = predicted["revenue_terms"] | predicted["cost_terms"]
    if left_out := [words(name) for name, x in terms.items() if x and name not in simulated]:
        yield f"The simulation has no term for {series(left_out)}, so its total leaves that out."
    profit, error = sample.yearly("loss", -1)
    gaps = [abs(profit - predicted["profit"]) - error - _APART * abs(profit)]
    for measure in SERVICE:
        value, error = sample.service(measure)
        gaps.append(abs(value - predicted.get(measure, value)) - error - _APART)
    if max(gaps) <= 0 or not (demand := sample.yearly("demand").value):
        return
    if given.distribution != "steady" and keys.DEMAND_SD not in spec.parameters:
        yield "The formula is for steady demand, which demand_sd = 0 simulates."
    elif (
        given.distribution == "history" and system.values.get(keys.DEMAND_DISTRIBUTION) == "poisson"
    ):
        yield "The formula is for Poisson demand, and the history need not be like that."
    elif given.distribution in ("gamma", "negative-binomial", "history"):
        yield (
            "The formula is for a smooth, normal demand. The simulated one comes in lumps, which "
            "overshoot a reorder point and have a longer tail."
        )
    if spec.policy.orders_vary and any(system.values.get(key) for key in keys.ORDER_TERMS):
        yield "Each order is rounded to the order terms, which in the formula bind only the mean."
    if given.backorder_fraction < 1 and keys.BACKORDER_FRACTION not in spec.parameters:
        yield "In the formula every customer waits."
    lots = sample.yearly("orders").value * Model(spec, system.values).quantity({})
    if spec.rule == "order" and lots < 0.95 * (demand - sample.yearly("lost").value):
        yield "Orders that fall due together go as one, so there are fewer than the formula counts."
    if given.holding_charge == "end":
        yield "The formula charges for stock all the time, and the simulation at each step's end."
    if given.lead_time_sd:
        yield "Each order has its own lead time, so one may overtake another."
    if system.values.get(keys.TIME_STEP) is not None:
        yield (
            "The formula knows no steps. With time_step, an order waits for the next step, and "
            "times are rounded to whole steps; leave it out for a closer match."
        )
