"""The commands for getting started: init and policies."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import click

from .._errors import InputError, warn
from .._format.files import check_target
from .._format.numbers import figure, series
from .._format.sheets import Presentable, Sheet, json_safe
from .._inputs.case import DEFAULT_EXAMPLE
from .._inputs.forms import forms_of
from .._inputs.scenario import starter_scenario
from .._policy.fields import Field
from .._policy.registry import Registry, load_registry
from .._policy.spec import Spec
from ._console import debug_option
from ._options import (
    at_most_one,
    deliver,
    format_option,
    is_a_policy,
    output_option,
    plugin_option,
    policies_and_file,
    show,
    two_arguments,
)


@click.command("init")
@two_arguments("FILE")
@click.option(
    "--policy",
    default=DEFAULT_EXAMPLE,
    metavar="NAME",
    help="The same as POLICY. Default: model-i.",
)
@plugin_option
@output_option("The same as FILE.")
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
@debug_option
def init_command(
    names: Sequence[str], policy: str, plugins: list[str], output: str | None, force: bool
) -> None:
    """Write a commented scenario to edit.

    It goes to FILE, or without one to standard output. A lone argument is the file.

    \b
    Examples:
      eoqf init item.toml
      eoqf init r-q item.toml
      eoqf init --policy epq > item.toml
    """
    registry = load_registry(plugins)
    named: list[str] = []
    file = next(iter(names), None)  # It need not exist, so a lone word is the file.
    if len(names) + bool(output) > 1:
        named, file = policies_and_file(names, plugins, policy_first=True)
    at_most_one(named := [*named, *{policy} - {DEFAULT_EXAMPLE}])
    if not named and file and is_a_policy(file, plugins):
        warn(f"{file} is taken as the file; for that policy run `eoqf init {file} item.toml`")
    elif not named and registry.explicit:
        own = registry.explicit[0].name
        warn(f"this is the scenario of {DEFAULT_EXAMPLE}; for your plugin's, add --policy {own}")
    if file and output:
        raise InputError(f"both {file} and -o {output} name the file; keep one")
    target = file or output
    if target and target != "-":
        check_target(target, plugins)
    if target and os.path.isfile(target) and not force:
        raise InputError(f"{target} exists; choose another name, or add --force to replace it")
    deliver(starter_scenario(registry.find(next(iter(named), DEFAULT_EXAMPLE))), target, ".toml")


@click.command("policies")
@click.argument("name", required=False)
@click.option("--policy", metavar="NAME", help="The same as NAME.")
@plugin_option
@format_option()
@output_option()
@debug_option
def policies_command(
    name: str | None, policy: str | None, plugins: list[str], format: str | None, output: str | None
) -> None:
    """List the policies, or describe the keys of one.

    In LaTeX, a description is a table of notation and the profit's terms as equations.

    \b
    Examples:
      eoqf policies
      eoqf policies model-i
      eoqf policies model-i -o model.tex
    """
    at_most_one(named := [*filter(None, [name, policy])])
    registry = load_registry(plugins)
    shown = _Description(registry, registry.find(named[0])) if named else _Listing(registry)
    show(shown, format, output)


def _summary(registry: Registry, spec: Spec) -> dict[str, str]:
    source = registry.sources[spec.name]
    return {"policy": spec.name, "family": spec.family, "source": source, "title": spec.title}


@dataclass(repr=False)
class _Listing(Presentable):
    registry: Registry

    def to_dict(self) -> dict[str, Any]:
        specs = sorted(self.registry.specs.values(), key=lambda spec: spec.family)
        return {"results": [_summary(self.registry, spec) for spec in specs]}

    def _sheets(self) -> list[Sheet]:
        rows = [list(record.values()) for record in self._records()]
        footer = ["`eoqf policies NAME` describes one."]
        return [Sheet(["policy", "family", "source", "title"], rows, "llll", footer=footer)]


@dataclass(repr=False)
class _Description(Presentable):
    registry: Registry
    spec: Spec

    def to_dict(self) -> dict[str, Any]:
        return {
            **_summary(self.registry, self.spec),
            "parameters": list(
                map(_parameter, (self.spec.parameters | self.spec.supplement).values())
            ),
            "decisions": [
                {**_named(field), "range": self._bounds(name)}
                for name, field in self.spec.pins.items()
            ],
        }

    def _records(self) -> list[dict[str, Any]]:
        data = self.to_dict()
        return [{"kind": k[:-1], **row} for k in ("parameters", "decisions") for row in data[k]]

    def _render(self, format: str, sheets: Sequence[Sheet], **options: Any) -> str:
        if format != "latex":
            return super()._render(format, sheets, **options)
        from .._analysis.notation.document import policy_as_latex

        return policy_as_latex(self.spec)

    def _bounds(self, name: str) -> str:
        decision = self.spec.decisions[name]
        kind = "a whole number, " if decision.integer else ""
        if decision.upper == float("inf"):
            return f"{kind}set by the parameters"
        return f"{kind}from {decision.lower:g} to {decision.upper:g}"

    def _sheets(self) -> list[Sheet]:
        data, sheets = self.to_dict(), []
        for kind in ("parameter", "decision"):
            rows = [[r["name"], r["symbol"], r["unit"], _meaning(r)] for r in data[kind + "s"]]
            sheets.append(Sheet([kind, "symbol", "unit", "meaning and range"], rows, "llll"))
        footer = ["Give a decision a value to pin it, or narrow it with min_NAME and max_NAME."]
        if terms := self.spec.order_keys:
            footer.append(f"A supplier's terms bind the order: {series(terms)}.")
        if (period := self.spec.policy.objective_period) != "year":
            footer.append(f"Its revenues and costs are per {period}.")
        for form in forms_of(self.spec):
            keys = [field.name for field in form.fields]
            if form.pinned:
                keys.append(f"a pinned {form.pinned}")
            footer.append(f"In place of {series(form.gives)} you may give {series(keys)}.")
        if self.spec.policy.has_formula is False:
            footer.append(
                "These defaults are for simulation. `order` and `backtest` take the demand and the "
                "time step from the history; `eoqf order --help` lists what they need."
            )
        lines = [f"Name: {self.spec.name}. Family: {data['family']}. Source: {data['source']}."]
        title = self.spec.title
        return [Sheet([], [], "", title, lines), *sheets, Sheet([], [], "", footer=footer)]


def _named(field: Field) -> dict[str, Any]:
    return {key: getattr(field, key) for key in ("name", "symbol", "unit", "description")}


def _parameter(field: Field) -> dict[str, Any]:
    extra = {"required": field.required, "default": json_safe(field.default)}
    return {**_named(field), "range": field.range_text(), **extra}


def _meaning(record: dict[str, Any]) -> str:
    default = "" if record.get("required", True) else f"default {figure(record['default'])}"
    default = "optional" if default and record["default"] is None else default
    return "; ".join(filter(None, (record["description"], record["range"], default)))
