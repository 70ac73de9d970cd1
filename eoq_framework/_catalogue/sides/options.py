"""How the tables beside the items are to be read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..._errors import Diagnostic, InputError, Kind, Option

PERIODS = "day", "week", "month", "quarter"
DATE_ORDERS = "dmy", "mdy", "ymd"
ROLES = "item", "date", "quantity"


@dataclass(frozen=True)
class SideOptions:
    key: Sequence[str] = ()
    """For each column of the key, its header; or its headers in several tables, as in sku=Item."""
    history_columns: Mapping[str, str] = field(default_factory=dict)
    period: str | None = None
    date_order: str | None = None
    since: str | None = None
    until: str | None = None
    decimal: str | None = None
    """The mark itself."""
    encoding: str | None = None

    def __post_init__(self) -> None:
        choices = [("period", self.period, PERIODS), ("date_order", self.date_order, DATE_ORDERS)]
        for name, value, known in choices:
            if value is not None and value not in known:
                fault, mend = (Option(name, str(value)),), f"choose from {', '.join(known)}"
                raise InputError(Diagnostic(Kind.BAD_VALUE, fault, mend, name, value))
        for role in self.history_columns.keys() - ROLES:
            fault = (Option("history_columns", self.history_columns[role], role),)
            mend = f"a history has the columns {', '.join(ROLES)}"
            raise InputError(Diagnostic(Kind.BAD_VALUE, fault, mend, "history_columns", role))

    @property
    def about_dates(self) -> list[str]:
        """Those that were given and that only a history heeds."""
        names = "history_columns", "period", "date_order", "since", "until"
        return [name for name in names if getattr(self, name)]
