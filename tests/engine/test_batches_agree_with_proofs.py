"""A batch is not proved, and must give what the proof gives.

Every shipped policy with a formula is crossed with each of its choices and goals, and with each
kind of order term.
"""

import itertools
import os
import typing
import zlib

import numpy as np
import pytest

import eoq_framework as eoqf
from support import uncertain
from support.generated import random_items

COUNT = int(os.environ.get("EOQF_TEST_ITEMS", "12"))
"""Items in each batch. Set it higher to look harder."""
GOALS = ("backorder_cost", "service_level", "fill_rate")
TERMS = {
    "free": (),
    "minimum": ("min_order_quantity",),
    "maximum": ("max_order_quantity",),
    "packs": ("pack_size",),
    "all": ("min_order_quantity", "max_order_quantity", "pack_size"),
}


def choices_of(policy):
    options = {
        name: typing.get_args(field.annotation)
        for name, field in policy.Parameters.model_fields.items()
        if typing.get_origin(field.annotation) is typing.Literal
    }
    return [dict(zip(options, own, strict=True)) for own in itertools.product(*options.values())]


def variants():
    for name, policy in eoqf.policies().items():
        # Intervals are too wide to prove three phases. Its own tests hold `preservation` to SciPy.
        if not policy.has_formula or name == "preservation":
            continue
        if policy.family == "uncertain-demand":
            extras = [(goal,) for goal in GOALS] + [GOALS]
        else:
            extras = (
                [("cycle free",), ("cycle pinned",)] if "cycle_length" in policy.example else [()]
            )
        for choices, extra in itertools.product(choices_of(policy), extras):
            yield pytest.param(name, choices, extra, id="-".join([name, *choices.values(), *extra]))


def items_of(name, choices, extra, rng):
    policy, seed = eoqf.policies()[name], int(rng.integers(1 << 30))
    if policy.family == "uncertain-demand":
        poisson = choices["demand_distribution"] == "poisson"
        return uncertain.items(COUNT, seed, extra, poisson=poisson)
    items = dict(policy.example)
    for key, value in policy.example.items():
        if isinstance(value, (int, float)):
            items[key] = value * rng.uniform(0.5, 1 if 0 < value < 1 else 2, COUNT)
    if policy.family == "imperfect-lots":
        items.pop("cycle_length", None)
        items |= random_items(COUNT, seed, pinned=extra == ("cycle pinned",))
    return items | choices


def terms_around(orders, keys, rng, whole):
    """Terms that bind about half of the orders, in round and in decimal numbers."""

    def near(low, high):
        value = orders * np.exp(rng.uniform(np.log(low), np.log(high), COUNT))
        return np.ceil(value) if whole else np.array([float(f"{x:.3g}") for x in value])

    least = near(0.3, 3)
    terms = {
        "min_order_quantity": least,
        "max_order_quantity": near(0.3, 3),
        "pack_size": near(0.02, 2),
    }
    if len(keys) > 1:
        terms["max_order_quantity"] += least
    return {key: terms[key] for key in keys}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("name", "choices", "extra"), list(variants()))
def test_a_batch_agrees_with_its_proof(name, choices, extra):
    rng = np.random.default_rng(zlib.crc32(repr((name, choices, extra)).encode()))
    items = items_of(name, choices, extra, rng)
    free = eoqf.solve_many(name, items, on_invalid="mark")
    orders = np.where(free.order_quantity > 0, free.order_quantity, 10.0)
    has_order = np.isfinite(free.order_quantity).any()
    whole = choices.get("demand_distribution") == "poisson"
    for kind, keys in TERMS.items() if has_order else [("free", ())]:
        terms = terms_around(orders, keys, rng, whole)
        quick, proved = (
            eoqf.solve_many(name, items | terms, on_invalid="mark", prove=prove)
            for prove in (False, True)
        )
        assert quick.status.tolist() == proved.status.tolist(), kind
        assert "not_converged" not in quick.status, kind
        scale = (
            1e-9 * items["market_potential"] ** 2 / items["price_sensitivity"]
            if "market_potential" in items
            else 0
        )
        missed = proved.profit - quick.profit > 1e-7 * abs(proved.profit) + scale + 1e-9
        assert not missed.any(), (
            kind,
            np.flatnonzero(missed),
            quick.profit[missed],
            proved.profit[missed],
        )
        assert proved.proved[proved.status != "invalid"].mean() >= 0.75, kind
