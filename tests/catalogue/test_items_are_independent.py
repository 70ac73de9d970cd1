"""An item's result depends on its own rows alone."""

import random
from pathlib import Path

import pytest

from support.histories import table
from support.tables import column

HEADERS = {
    "items": "sku,demand,order cost,holding rate,unit cost,lead time (days)",
    "stock": "sku,warehouse,on hand,on order",
    "prices": "sku,from,price",
    "sales": "sku,month,sold",
}


@pytest.mark.parametrize("stock", ["on hand", "on order", "backorders"])
def test_stock_in_several_rows_is_added_up_for_each_item(batch, stock):
    items = "sku,demand,order cost,holding cost,lead time (days)\n"
    items += "".join(f"{sku},3650,50,2,14\n" for sku in "ABC")
    rows = "A,North,60\nB,North,10\nA,South,40\nB,South,20\nC,North,500\n"
    Path("stock.csv").write_text(f"sku,warehouse,{stock}\n{rows}")
    plan, _ = batch(items, "--join", "stock.csv")
    assert column(plan, stock) == [100, 30, 500]
    if stock == "on hand":
        assert column(plan, "order_now") == pytest.approx([427.2, 427.2, 0], abs=0.01)


def random_tables(rng):
    """The rows of each table, for five items that differ in everything."""
    tables = {name: [] for name in HEADERS}
    for sku in "ABCDE":
        price, level = rng.randint(5, 40), rng.randint(20, 400)
        costs = rng.randint(10, 90), rng.randint(10, 30) / 100, price
        tables["items"].append((sku, 12 * level, *costs, rng.randint(3, 40)))
        for place in rng.sample(["North", "South", "East"], rng.randint(1, 3)):
            tables["stock"].append((sku, place, rng.randint(0, 80), rng.randint(0, 20)))
        tables["prices"] += [(sku, 0, price), (sku, rng.randint(100, 900), price - 1)]
        for month in range(1, 13):
            tables["sales"].append((sku, f"2024-{month:02}", level + rng.randint(-15, 15)))
    return tables


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "used", ["", "stock", "sales", "stock prices", "sales stock", "sales stock prices"]
)
def test_the_same_alone_in_a_catalogue_and_shuffled(batch, seed, used):
    rng = random.Random(seed)
    tables = random_tables(rng)

    def plan(arrange):
        texts = {name: table(HEADERS[name], arrange(rows)) for name, rows in tables.items()}
        options = []
        for name in used.split():
            Path(f"{name}.csv").write_text(texts[name])
            options += ["--history" if name == "sales" else "--join", f"{name}.csv"]
        return {row["sku"]: row for row in batch(texts["items"], *options)[0]}

    together = plan(list)
    assert len({row["profit"] for row in together.values()}) == 5
    assert plan(lambda rows: rng.sample(rows, len(rows))) == together
    for sku in rng.sample(sorted(together), 2):
        alone = plan(lambda rows, sku=sku: [row for row in rows if row[0] == sku])
        assert alone == {sku: together[sku]}
