"""Totals, headings and footers stay in the plan unplanned. In these tables they end in a !."""

import pytest

from eoq_framework._tables import table as tables

HEADER = "SKU,Annual demand,Ordering cost,Holding cost"
A, B, C = "A,1200,50,2", "B,600,50,2", "C,100,50,2"
TABLES = {
    "demand alone is summed": [A, B, "Total,1800,,!"],
    "costs are averaged": [A, B, "Grand total,1800,50,2!"],
    "rounded": ["A,1200.4,50,2", "B,600.4,50,2", "Summe,1801,100,4!"],
    "no label": [A, B, C, ",1900,150,6!"],
    "counted twice": [A, B, "Subtotal,1800,100,4!", C, "Total,3700,250,10!"],
    "on top": ["Total,1800,100,4!", A, B],
    "nested": [
        A,
        B,
        "Pans total,1800,100,4!",
        C,
        C,
        "Pots total,200,100,4!",
        "Total kitchen,2000,200,8!",
    ],
    "a group of one": [
        "Pans,,,!",
        A,
        "Pans total,1200,50,2!",
        "Pots,,,!",
        B,
        C,
        "Pots total,700,100,4!",
    ],
    "averaged subtotals": [A, B, "Total pans,1800,50,2!", C, C, "Total pots,200,50,2!"],
    "statistics": [A, B, "Average,900,50,2!", "Number of items,2,,!"],
    "footers": [A, "", "Checked by Ana,,,!", "Printed:,2026-01-05,,!", "Source: ERP!"],
    "an end": [A, B, "End of report!"],
    "brands": [
        A,
        "Total Care gel,1200,50,2",
        "Colgate Total,70,50,2",
        "Max,5,50,2",
        "Total,2475,,!",
    ],
}


def planned(batch, lines, *options, code=0):
    return batch(
        "\n".join([HEADER, *(line.rstrip("!") for line in lines), ""]), *options, code=code
    )


@pytest.mark.parametrize("name", TABLES)
def test_only_items_are_planned(batch, name):
    rows, said = planned(batch, TABLES[name])
    expected = ["" if line.endswith("!") else "optimal" for line in TABLES[name] if line]
    assert [row["status"] for row in rows] == expected
    assert "warning" not in said


def test_sums_run_across_chunks(batch, monkeypatch):
    monkeypatch.setattr(tables, "CHUNK_ROWS", 3)
    lines = [*[A] * 20, "Pans total,24000,1000,40", *[B] * 20, "Total,36000,2000,80"]
    rows, _ = planned(batch, lines)
    assert [row["SKU"] for row in rows if not row["status"]] == ["Pans total", "Total"]


def test_defaults_do_not_make_a_total_an_item(batch):
    rows, _ = planned(batch, [A, B, "Total pans,1800,,"], "--set", "K=50", "--set", "h=2")
    assert [row["status"] for row in rows] == ["optimal", "optimal", ""]


@pytest.mark.parametrize("line", ["Total,999,50,2", "Total Care gel,1800,50,2"])
def test_a_row_that_is_nearly_a_total_is_planned_with_a_warning(batch, line):
    rows, said = planned(batch, [A, B, line])
    assert rows[2]["status"] == "optimal"
    assert all("delete it if it is a total" in text for text in (said, rows[2]["message"]))


@pytest.mark.parametrize("line", ["D,,,", "Total Care gel,70,,2", "Note pad,,,", "D,n/a,n/a,n/a"])
def test_an_item_that_lacks_numbers_is_no_footer(batch, line):
    rows, _ = planned(batch, [A, line], code=2)
    assert rows[1]["status"] == "invalid"
