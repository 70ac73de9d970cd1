"""Prints sheets and records in one of the output formats."""

import io
from collections.abc import Iterable, Sequence
from typing import Any

from .._errors import InputError
from . import escape
from .sheet import FORMATS, Sheet


def as_document(format: str, sheets: Sequence[Sheet], notes: Sequence[str], width: int) -> str:
    notes = [f"Note: {note}" for note in notes]
    if format == "table":
        from .terminal import layout, paragraph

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
    """Needs no package."""
    if sheet.title:
        yield rf"\noindent\textbf{{{escape.latex(sheet.title)}}}"
    if sheet.rows:
        lines = (
            " & ".join(map(escape.latex, row)) + r" \\" for row in (sheet.headers, *sheet.rows)
        )
        header, *rows = lines
        begin, rule = rf"\begin{{tabular}}{{{sheet.align}}}", r"\hline"
        yield "\n".join([begin, rule, header, rule, *rows, rule, r"\end{tabular}"])
    yield from map(escape.latex, sheet.footer)


def as_html(sheets: Sequence[Sheet], notes: Sequence[str]) -> str:
    """For notebooks. Dollar signs are fenced off from the notebook's maths renderer."""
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
