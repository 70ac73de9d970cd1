"""The comparisons that hold a release do fail on a break, and pass an addition."""

import enum
from dataclasses import make_dataclass
from typing import TypedDict, Unpack

import click
import pytest

from released.surface import api_breaks, command_breaks, command_line, describe
from released.values import changes


def api_faults(old, new):
    return list(api_breaks(describe({"thing": old}), describe({"thing": new})))


@pytest.mark.parametrize(
    ("new", "breaks"),
    [
        (lambda a, b=1, *, c=2: 0, False),
        (lambda a=0, b=1, c=2, d=3, **more: 0, False),
        (lambda a, *, c=2: 0, True),
        (lambda a, renamed=1, *, c=2: 0, True),
        (lambda a, inserted=0, b=1, *, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, /, b=1, *, c=2: 0, True),
        (lambda a, b=5, *, c=2: 0, True),
        (lambda a, b=1, *, c: 0, True),
        (lambda a, b=1, *, c=2, needed: 0, True),
        ("no function", True),
    ],
)
def test_signatures(new, breaks):
    assert bool(api_faults(lambda a, b=1, *, c=2: 0, new)) == breaks


def test_keyword_options():
    def taking(*keys):
        options = TypedDict("options", dict.fromkeys(keys, int), total=False)

        def function(**given: Unpack[options]): ...

        return function

    assert api_faults(taking("a"), taking("a", "b")) == []
    assert api_faults(taking("a"), lambda *, a=None: 0) == []
    assert api_faults(taking("a", "b"), taking("a")) == [
        "thing: b can no longer be passed as it was"
    ]


def test_classes():
    def record(*fields, **rest):
        return make_dataclass("Record", fields, **rest)

    assert api_faults(record("a"), record("a", ("b", int, 0))) == []
    assert "thing.b is gone" in api_faults(record("a", "b"), record("a"))
    assert api_faults(record("a"), record("a", "b")) == ["thing: b is new and required"]
    assert "thing is no longer a ValueError" in api_faults(record(bases=(ValueError,)), record())
    assert list(api_breaks(describe({"thing": record()}), {})) == ["thing is gone"]


def test_enums():
    old = enum.StrEnum("Status", {"A": "a"})
    assert api_faults(old, enum.StrEnum("Status", {"B": "b", "A": "a"})) == []
    assert api_faults(old, enum.StrEnum("Status", {"B": "a"})) == ["thing.A is gone"]
    assert api_faults(old, enum.StrEnum("Status", {"A": "b"})) == [
        "thing.A: its value was a, and is b"
    ]


def option(*spellings, **rest):
    return click.Option(spellings or ["-n"], **rest)


@pytest.mark.parametrize(
    ("old", "new", "breaks"),
    [
        ([option()], [option("-n", "--number"), option("-m")], False),
        ([option(type=click.Choice("ab"))], [option(type=click.Choice("abc"))], False),
        ([option(type=click.IntRange(1))], [option(type=float)], False),
        ([click.Argument(["a"])], [click.Argument(["b"], required=False)], False),
        ([option("-n", "--number")], [option()], True),
        ([option()], [option(required=True)], True),
        ([option()], [option(is_flag=True)], True),
        ([option()], [option(type=int)], True),
        ([option(multiple=True)], [option()], True),
        ([option(default=1)], [option(default=2)], True),
        ([option(type=click.Choice("ab"))], [option(type=click.Choice("a"))], True),
        ([option(type=click.IntRange(0))], [option(type=click.IntRange(1))], True),
        ([], [click.Argument(["a"])], True),
        ([click.Argument(["a"])], [], True),
    ],
)
def test_commands(old, new, breaks):
    old, new = (command_line(click.Command("run", params=params)) for params in (old, new))
    assert bool(list(command_breaks(old, new))) == breaks


@pytest.mark.parametrize(
    ("old", "new", "breaks"),
    [
        ({"price": 1.0}, {"price": 1.000001, "more": 2}, False),
        ({"message": "this"}, {"message": "that"}, False),
        ({"skipped": {"a": "this"}}, {"skipped": {"a": "that"}}, False),
        ([{"policy": "a"}], [{"policy": "b"}, {"policy": "a"}], False),
        ({"price": 1.0}, {"price": 1.0001}, True),
        ({"profit": 1.0}, {"profit": 1.000001}, True),
        ({"price": 1.0}, {"price": float("nan")}, True),
        ({"price": 1.0}, {"price": "1.0"}, True),
        ({"best": True}, {"best": 1}, True),
        ({"message": "this"}, {}, True),
        ({"notes": []}, {"notes": ""}, True),
        ({"skipped": {"a": "this"}}, {"skipped": {}}, True),
        ([{"policy": "a"}], [{"policy": "b"}], True),
        ([1, 2], [1, 2, 3], True),
    ],
)
def test_values(old, new, breaks):
    assert bool(list(changes(old, new))) == breaks


@pytest.mark.parametrize(
    ("change", "breaks"),
    [
        ({"profit": -103.0, "profit_error": 0.5, "cost": 103.0}, False),
        ({"fill_rate": 0.91, "cost_terms": {"holding": 41.0}, "decisions": {"level": 23}}, False),
        ({"profit": -105.0}, True),
        ({"profit": -110.0, "profit_error": 20.0}, True),
        ({"profit": float("nan")}, True),
        ({"cost": 105.0}, True),
        ({"fill_rate": 0.95}, True),
        ({"cost_terms": {"holding": 43.0}}, True),
        ({"decisions": {"level": None}}, True),
        ({"predicted": {"profit": -99.01}}, True),
    ],
)
def test_simulated_values_are_held_to_their_noise(change, breaks):
    old = {"profit": -100.0, "profit_error": 1.0, "cost": 100.0, "decisions": {"level": 20}}
    old |= {"fill_rate": 0.9, "fill_rate_error": 0.01, "predicted": {"profit": -99.0}}
    old |= {"cost_terms": {"holding": 40.0}, "term_errors": {"holding": 0.5}}
    assert bool(list(changes(old, old | change))) == breaks


def test_stored_values_keep_their_words_and_digits():
    old, new = {"notes": ["this"], "price": 1.0}, {"notes": ["that"], "price": 1.000001}
    assert len(list(changes(old, new, stored=True))) == 2
