"""A policy's example as a commented scenario file."""

import json
from collections.abc import Mapping
from typing import Any

from .._format.escape import printable
from .._format.presentable import json_safe
from .._inputs.scenario import read_entries
from .._inputs.vocabulary import vocabulary_of
from .._policy.fields import Field
from .._policy.spec import Spec


def starter_scenario(spec: Spec) -> str:
    entries, _, _ = vocabulary_of(spec).sort(read_entries(spec.policy.example))
    example = {name: entry.value for name, entry in entries.items()}
    period = spec.policy.objective_period
    what = "Rates" if period == "year" else "Revenues and costs"
    lines = [
        printable(f"# A scenario for the family {spec.family}. Run it with `eoqf compare FILE`."),
        printable(f'# {what} are per {period}. Write a fraction as 0.97 or as "97%".'),
    ]
    if any(field.needs_unit for field in spec.fields.values()):
        lines.append('# A time or a spread may have its unit, as in "21 days" or "12 per week".')
    # A spread that is written out would clash with a distribution, which sets it too.
    spreads = {field.sd for field in spec.parameters.values()} - example.keys()
    for name, field in spec.parameters.items():
        value = example.pop(name, field.default)
        line = _assignment(name, value if field.recommended is None else field.recommended)
        lines += ["", f"# {_comment(field)}"]
        if field.sd:
            lines.append('# It may be random, as in "uniform(0, 0.04)".')
        lines.append(f"# {line.removeprefix('# ')}" if name in spreads else line)
    lines += [
        "",
        "# Decisions are optimised. Give one a value to pin it, or narrow it with",
        "# min_NAME and max_NAME.",
    ]
    for name, field in spec.pins.items():
        value = example.pop(name, None)
        line = _assignment(name, value).removeprefix("# ").rstrip()
        lines.append(f"# {line:30} # {_comment(field)}")
    if spec.order_keys:
        lines += [
            "",
            "# A supplier's terms bind the order. The decisions are optimised within them.",
        ]
    for name, field in spec.order_keys.items():
        line = _assignment(name, example.pop(name, None))
        lines.append(f"{line:32} # {_comment(field)}")
    if spec.supplement:
        lines += ["", "# These add to the result, and leave the optimum as it is."]
    for name, field in spec.supplement.items():
        line = _assignment(name, example.pop(name, None))
        lines.append(f"{line:32} # {_comment(field)}")
    lines += [_assignment(name, value) for name, value in example.items()]
    return "\n".join(lines) + "\n"


def _comment(field: Field) -> str:
    details = ", ".join(
        filter(None, ("a whole number" * field.integer, field.unit, field.range_text()))
    )
    symbol = f"{field.symbol}: " if field.symbol else ""
    return printable(
        symbol + (field.description or field.name) + (f" ({details})" if details else "")
    )


def _assignment(name: str, value: Any) -> str:
    key = name if name.isascii() else json.dumps(name)
    return f"# {key} =" if value is None else f"{key} = {_toml(json_safe(value))}"


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_assignment(key, item) for key, item in value.items())} }}"
    return json.dumps(value)
