"""How results are shown: as tables for people, and as plain data for programs.

A result describes its tables as `Sheet`s, whose cells are text already. The functions here print
those in a terminal, in Markdown, in LaTeX or in a notebook. JSON and CSV come from its `to_dict`.
"""

import enum
import io
import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal

from .._errors import InputError
from . import escape
from .escape import printable

if TYPE_CHECKING:
    import polars

Format = Literal["table", "json", "csv", "markdown", "latex"]
FORMATS = ("table", "json", "csv", "markdown", "latex")
_LATEX_LINE = 65
"""About the characters that fit a line of a LaTeX article."""
SheetColumn = tuple[str, Sequence[str]]
"""A header and its cells. Users name some of the headers, so two may be alike."""


@dataclass(frozen=True, eq=False, repr=False)
class Sheet:
    """A table as people read it, whatever format it is printed in."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str
    """One letter for each column: l or r."""
    title: str = ""
    footer: Sequence[str] = ()
    turnable: bool = False
    """Whether rows and columns may swap, where that fits a narrow page better."""

    @classmethod
    def of_columns(cls, columns: Sequence[SheetColumn], left: int, **rest: Any) -> "Sheet":
        """The first `left` columns are text, and the others numbers."""
        headers, cells = zip(*columns, strict=True)
        rows = list(zip(*cells, strict=True))
        return cls(headers, rows, ("l" * left).ljust(len(columns), "r"), **rest)

    def turned(self) -> "Sheet":
        headers, *rows = zip(self.headers, *self.rows, strict=True)
        return replace(self, headers=headers, rows=rows, align="l" + "r" * len(self.rows))


# Results that can be shown, and their plain-data forms.


class Tabular:
    """A result that can become a DataFrame."""

    def _columns(self) -> Mapping[str, Any]:
        raise NotImplementedError

    def to_pandas(self) -> Any:
        """The result as a pandas DataFrame, at full precision. It needs pandas installed."""
        import pandas

        return pandas.DataFrame(self._columns())

    def to_polars(self) -> "polars.DataFrame":
        """The result as a Polars DataFrame, at full precision."""
        import polars

        return polars.DataFrame(self._columns(), strict=False).fill_nan(None)


class Presentable(Tabular):
    """A result that can be shown in a terminal, a notebook, or any of the output formats."""

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    def _sheets(self) -> list[Sheet]:
        raise NotImplementedError

    def _notes(self) -> list[str]:
        """What a reader should know, which the command line sends to stderr."""
        return []

    def _records(self) -> list[dict[str, Any]]:
        """The rows of the CSV form, at full precision."""
        data = self.to_dict()
        return [flatten(record) for record in data.get("results", [data])]

    def _columns(self) -> Mapping[str, Any]:
        records = self._records()
        names = dict.fromkeys(name for record in records for name in record)
        columns = {name: [record.get(name) for record in records] for name in names}
        # A column of nothing but absent numbers must still be one of numbers.
        absent = [math.nan] * len(records)
        return {n: absent if c.count(None) == len(c) else c for n, c in columns.items()}

    def to_text(self, format: Format = "table") -> str:
        """The result as the command line prints it.

        Args:
            format: "table", "json", "csv", "markdown" or "latex".
        """
        return self._render(format, self._sheets(), with_notes=True)

    def _render(
        self, format: str, sheets: Sequence[Sheet], *, with_notes: bool, width: int = 80
    ) -> str:
        if format == "json":
            import json

            return json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"
        if format == "csv":
            return as_csv(self._records())
        return as_document(format, sheets, self._notes() if with_notes else [], width)

    def __repr__(self) -> str:
        return self.to_text().rstrip()

    def _repr_html_(self) -> str:
        return as_html(self._sheets(), self._notes())


def json_safe(value: Any) -> Any:
    """Plain data for strict JSON, with `None` for NaN and infinity."""
    if isinstance(value, enum.Enum):
        return json_safe(value.value)
    if isinstance(value, Mapping):
        return {str(key): json_safe(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return json_safe(value.tolist())
    if isinstance(value, (list, tuple)):
        return [json_safe(item) for item in value]
    if isinstance(value, (float, Decimal, Fraction)):
        return float(value) if math.isfinite(value) else None
    return value if value is None or isinstance(value, (str, int)) else str(value)


def flatten(record: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A nested record as one row, with keys such as "decisions.price"."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, Mapping):
            flat.update(flatten(value, f"{prefix}{key}."))
        else:
            flat[prefix + key] = " ".join(map(str, value)) if isinstance(value, list) else value
    return flat


# Markdown, LaTeX, CSV and HTML.


def as_document(format: str, sheets: Sequence[Sheet], notes: Sequence[str], width: int) -> str:
    """The sheets and their notes, for a terminal, Markdown or LaTeX."""
    notes = [f"Note: {note}" for note in notes]
    if format == "table":
        parts = [layout(sheet, width) for sheet in sheets]
        parts += ["\n".join(paragraph(note, width, "  ") for note in notes)] if notes else []
    elif format == "markdown":
        parts = [part for sheet in sheets for part in _markdown(sheet)]
        parts += map(escape.markdown, notes)
    elif format == "latex":
        parts = [part for sheet in sheets for part in _latex(sheet)]
        parts += map(escape.latex, notes)
    else:
        raise InputError(f"format = {format!r}: choose from {', '.join(FORMATS)}")
    return "\n\n".join(parts) + "\n"


def as_csv(records: list[dict[str, Any]]) -> str:
    import csv

    keys = list(dict.fromkeys(key for record in records for key in record))
    page = io.StringIO()
    writer = csv.writer(page, lineterminator="\n")
    rows: list[list[Any]] = [keys, *([record.get(key) for key in keys] for record in records)]
    for row in rows:
        writer.writerow(
            escape.spreadsheet(escape.printable(cell)) if isinstance(cell, str) else cell
            for cell in row
        )
    return page.getvalue()


def _markdown(sheet: Sheet) -> Iterable[str]:
    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |"

    if sheet.title:
        yield f"**{escape.markdown(sheet.title)}**"
    if sheet.rows:
        header, *rows = (line(map(escape.markdown, row)) for row in (sheet.headers, *sheet.rows))
        rule = line("---:" if side == "r" else ":---" for side in sheet.align)
        yield "\n".join([header, rule, *rows])
    yield from map(escape.markdown, sheet.footer)


def _latex(sheet: Sheet) -> Iterable[str]:
    if sheet.title:
        yield rf"\noindent\textbf{{{escape.latex(sheet.title)}}}"
    if sheet.rows:
        headers, *rows = (list(map(escape.latex, row)) for row in (sheet.headers, *sheet.rows))
        table = latex_table(headers, [rows], sheet.align)
        widths = [max(map(len, column)) for column in zip(headers, *rows, strict=True)]
        yield _shrunk_to_fit(table) if _span(widths, 2) > _LATEX_LINE else table
    yield from map(escape.latex, sheet.footer)


def _shrunk_to_fit(table: str) -> str:
    """Scales a table down to the width of the text, in a document that loads graphicx."""
    spare = r"\providecommand{\resizebox}[3]{#3}"
    width = r"\ifdim\width>\linewidth\linewidth\else\width\fi"
    return f"{spare}\\noindent\\resizebox{{{width}}}{{!}}{{{table}}}"


def latex_table(
    headers: Sequence[str], groups: Sequence[Sequence[Sequence[str]]], align: str
) -> str:
    """A table of cells that are LaTeX already, with a rule above each group of rows.

    The rules are those of booktabs. In a document without that package they are plain lines.
    """
    spare = "".join(rf"\providecommand{{\{at}rule}}{{\hline}}" for at in ("top", "mid", "bottom"))
    lines = [rf"{spare}\begin{{tabular}}{{{align}}}", r"\toprule", " & ".join(headers) + r" \\"]
    for rows in groups:
        lines += [r"\midrule", *(" & ".join(row) + r" \\" for row in rows)]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])


def as_html(sheets: Sequence[Sheet], notes: Sequence[str]) -> str:
    """The sheets for a notebook. Dollar signs are kept from its renderer of formulas."""
    from html import escape as escape_html

    def text(raw: str) -> str:
        return escape_html(escape.printable(raw)).replace("$", "<span>$</span>")

    def row(tag: str, cells: Sequence[str], align: str) -> str:
        sides = ("right" if side == "r" else "left" for side in align)
        pairs = zip(sides, map(text, cells), strict=True)
        return f"<tr>{''.join(f'<{tag} align={s!r}>{cell}</{tag}>' for s, cell in pairs)}</tr>"

    parts = []
    for sheet in sheets:
        parts += [f"<p><b>{text(sheet.title)}</b></p>"] if sheet.title else []
        if sheet.rows:
            body = "".join(row("td", cells, sheet.align) for cells in sheet.rows)
            parts.append(f"<table>{row('th', sheet.headers, sheet.align)}{body}</table>")
        parts += (f"<p>{text(line)}</p>" for line in sheet.footer)
    return "\n".join([*parts, *(f"<p><i>Note: {text(note)}</i></p>" for note in notes)])


# Plain text. A number is never cut or broken to make a table fit.

WIDTH = 80
_LEAST_PROSE = 16


def paragraph(text: str, width: int = WIDTH, indent: str = "") -> str:
    return textwrap.fill(
        printable(text),
        width,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def layout(sheet: Sheet, width: int = WIDTH) -> str:
    """The sheet as plain text of that width."""
    parts = [paragraph(sheet.title, width)] if sheet.title else []
    if sheet.rows:
        if sheet.turnable and _span(_least_widths(sheet), 1) > width:
            sheet = min(sheet, sheet.turned(), key=lambda side: _span(_least_widths(side), 1))
        parts += (_table(panel, width) for panel in _panels(sheet, width))
    if sheet.footer:
        parts.append("\n".join(paragraph(line, width) for line in sheet.footer))
    return "\n\n".join(parts)


def _panels(sheet: Sheet, width: int) -> Iterator[Sheet]:
    """Splits a table that is too wide into several, each with the labels of the rows."""
    widths, labels = _least_widths(sheet), len(sheet.align) - len(sheet.align.lstrip("l"))
    panels = [list(range(labels))]
    for index in range(labels, len(widths)):
        full = _span([widths[i] for i in (*panels[-1], index)], 1) > width
        if full and 0 < labels < len(panels[-1]):
            panels.append(list(range(labels)))
        panels[-1].append(index)
    for panel in panels:
        headers, align, *rows = (
            [row[index] for index in panel] for row in (sheet.headers, sheet.align, *sheet.rows)
        )
        yield Sheet(headers, rows, "".join(align))


def _table(sheet: Sheet, width: int) -> str:
    widths = _least_widths(sheet)
    gap = 2 if _span(widths, 2) <= width else 1
    # Spare room goes to the text of the cells, then to headers of two lines, then of one.
    cells = [
        max(_width(printable(cell)) for cell in column) for column in zip(*sheet.rows, strict=True)
    ]
    headers = [_width(printable(header)) for header in sheet.headers]
    for wanted in (cells, [(length + 1) // 2 for length in headers]):
        for index in sorted(range(len(widths)), key=lambda i: wanted[i] - widths[i]):
            widths[index] += max(0, min(wanted[index] - widths[index], width - _span(widths, gap)))
    if _span(roomy := list(map(max, widths, headers)), gap) <= width:
        widths = roomy

    def lines(row: Sequence[str], *, at_foot: bool = False) -> Iterator[str]:
        wrapped = [_wrap(cell, room) for cell, room in zip(row, widths, strict=True)]
        height = max(map(len, wrapped))
        for pieces in wrapped:
            blanks = [""] * (height - len(pieces))
            pieces[:] = blanks + pieces if at_foot else pieces + blanks
        for line in zip(*wrapped, strict=True):
            yield (" " * gap).join(map(_padded, line, widths, sheet.align)).rstrip()

    head = [*lines(sheet.headers, at_foot=True), "-" * _span(widths, gap)]
    body = [line for row in sheet.rows for line in lines(row)]
    return "\n".join(head + body if any(sheet.headers) else body)


def _wrap(cell: str, room: int) -> list[str]:
    text = printable(cell)
    return [text] if _width(text) <= room else paragraph(text, room).split("\n")


def _padded(text: str, room: int, side: str) -> str:
    padding = " " * (room - _width(text))
    return padding + text if side == "r" else text + padding


def _least_widths(sheet: Sheet) -> list[int]:
    widths = []
    for header, side, *cells in zip(sheet.headers, sheet.align, *sheet.rows, strict=True):
        texts = [printable(cell) for cell in cells]
        whole = max(map(_width, texts))
        pieces = [word for text in (printable(header), *texts) for word in text.split()]
        longest = max(map(_width, pieces), default=1)
        widths.append(max(longest, whole if side == "r" else min(whole, _LEAST_PROSE)))
    return widths


def _span(widths: list[int], gap: int) -> int:
    return sum(widths) + gap * (len(widths) - 1)


def _width(text: str) -> int:
    """The columns that the text takes in a terminal."""
    if text.isascii() and text.isprintable():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
