"""Words the options that diagnostics name as flags."""

import shlex

from .._errors import Option

_FLAGS = {
    "units": "unit",
    "overrides": "set",
    "columns": "column",
    "history_columns": "history-column",
    "date_order": "date-order",
    "forecast_column": "forecast-column",
    "open_orders": "open-orders",
    "start": "from",
    "policies": "policy",
    "plugins": "plugin",
}
"""The arguments whose flag has another name."""


def as_flag(option: Option) -> str:
    flag = f"--{_FLAGS.get(option.name, option.name)}"
    value = option.value if option.key is None else f"{option.key}={option.value or ''}"
    return flag if value is None else f"{flag} {shlex.quote(value)}"
