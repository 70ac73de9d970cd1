"""A joined table adds columns to the items, and never a row."""

from pathlib import Path

import pytest

from support import ROOT
from support.histories import SALES, monthly, table
from support.tables import column, eoq, quantities, rows_of
from support.workbooks import workbook

ITEMS = "sku,demand,holding cost\n007,1200,2\n7,1200,2\nB,1200,2\n"
TERMS = "sku,order cost\nB,30\n7,20\n007,10\n"
PRICED = "sku,demand,order cost,holding rate\nA,1200,50,0.2\n"


@pytest.fixture
def join(batch):
    def run(items, *rest, code=0):
        """Texts of several lines, and bytes, are tables to join."""
        options = []
        for number, given in enumerate(rest):
            if isinstance(given, bytes) or "\n" in given:
                path = Path(f"terms{number or ''}.csv")
                path.write_bytes(given if isinstance(given, bytes) else given.encode())
            options += ["--join", path] if isinstance(given, bytes) or "\n" in given else [given]
        return batch(items, *options, code=code)

    return run


def test_rows_keep_their_order_and_their_keys(join):
    rows, said = join(ITEMS + "B,300,2\n", TERMS)
    assert [row["sku"] for row in rows] == ["007", "7", "B", "B"]
    assert quantities(rows) == [eoq(1200, 10), eoq(1200, 20), eoq(1200, 30), eoq(300, 30)]
    assert "joined by 'sku'; 4 of 4 rows found a match" in said
    assert "warning" not in said


def test_rows_without_a_match_are_kept_and_counted(join):
    terms = "sku,order cost\nB,30\nZ,5\n7,20\n"
    rows, said = join(ITEMS, terms, code=2)
    assert "1 of 3 rows has no match in terms.csv ('007')" in said
    assert "1 key that the table lacks" in said
    assert "order cost is blank" in rows[0]["message"]
    assert "no match in terms.csv" in rows[0]["message"]
    rows, _ = join(ITEMS, terms, "--set", "ordering_cost=50")
    assert quantities(rows) == [eoq(1200), eoq(1200, 20), eoq(1200, 30)]


def test_zeros_that_were_lost(join):
    items = "sku,demand,holding cost\n007,1200,2\n012,1200,2\n12,1200,2\n"
    _, said = join(items, "sku,order cost\n7,10\n12,20\n", code=2)
    assert "'007', would match but for leading zeros" in said
    rows, said = join(items, workbook([["sku", "order cost"], [7, 10], [12, 20]]), code=2)
    assert [row["order cost"] for row in rows] == ["10", "", "20"]
    assert "'7', which is taken for '007'" in said


def test_case_and_padding(join):
    items = "sku,demand,holding cost\nab ,1200,2\ncd,1200,2\nCD,1200,2\n"
    rows, _ = join(items, "SKU,order cost\n AB,10\nCD,30\ncd,20\n")
    assert column(rows, "order cost") == [10, 20, 30]


@pytest.mark.parametrize(
    ("items", "terms", "options", "key"),
    [
        ("Item no,Name", "Description,Article", [], "'Item no' = 'Article'"),
        ("Ours,Colour", "Shade,Theirs", ["--key", "Ours=Theirs"], "'Ours' = 'Theirs'"),
        ("Supplier,sku", "Country,Supplier", [], "'Supplier'"),
        ("Ours,Colour", "Note,Theirs", [], "'Ours' = 'Theirs'"),
    ],
)
def test_the_key_is_found_or_named(join, items, terms, options, key):
    own = f"{items},demand,holding cost\nA,x,1200,2\nB,y,1200,2\n"
    rows, said = join(own, f"{terms},order cost\np,B,20\nq,A,10\n", *options)
    assert column(rows, "order cost") == [10, 20]
    assert f"joined by {key};" in said


def test_a_key_that_is_not_there(join):
    assert "--key HEADER=HEADER" in join(ITEMS, "region,order cost\nNorth,5\n", code=2)[1]
    assert "has no column 'skew'" in join(ITEMS, TERMS, "--key", "skew", code=2)[1]
    assert "cannot read none.csv" in join(ITEMS, "--join", "none.csv", code=2)[1]


def test_several_tables_each_by_its_own_key(join):
    items = "sku,site,supplier,demand\nA,N,Elm,1200\nA,S,Ash,300\n"
    stock, terms = "site,sku,holding cost\nS,A,4\nN,A,2\n", "supplier,order cost\nAsh,9\nElm,50\n"
    for options in ([], ["--key", "sku,site", "--key", "supplier"]):
        rows, said = join(items, stock, terms, *options)
        assert quantities(rows) == [eoq(1200), eoq(300, 9, 4)]
        assert "joined by 'sku' and 'site'" in said


def test_repeats_that_differ_are_never_picked_from(join):
    terms = "sku,order cost,note\n007,10,a\n007,10.0,b\n7,20,c\n7,25,c\nB,30,d\nB,,d\n"
    rows, said = join(ITEMS, terms, "--set", "ordering_cost=1", code=2)
    assert [row["status"] for row in rows] == ["optimal", "invalid", "optimal"]
    assert "differ in 'order cost' (lines 4, 5)" in rows[1]["message"]
    assert [row["note"] for row in rows] == ["", "c", "d"]
    assert "'note' is left blank for 1 item" in said


@pytest.mark.parametrize(
    ("items", "terms"),
    [
        (
            "sku,demand\nA,1200.5\n",
            "sku;order cost;unit cost;holding rate\nA;1.250;2,125 €;22,5%\n",
        ),
        (
            "sku;demand\nA;1.200,5\n",
            'sku,order cost,unit cost,holding rate\nA,"1,250",2.125,0.225\n',
        ),
        (
            "sku;demand\nA;1.200,5\n",
            workbook(
                [["sku", "order cost", "unit cost", "holding %"], ["A", 1250, 2.125, 0.225]],
                {"D2": "0.0%"},
            ),
        ),
    ],
    ids=["commas into points", "points into commas", "a workbook"],
)
def test_each_table_has_its_own_decimal_mark(join, batch, items, terms):
    terms = (
        terms
        if isinstance(terms, bytes)
        else terms + "B" + terms[3] * 2 + "0.5" * (terms[3] == ",") + terms[3] + "\n"
    )
    rows, _ = join(items, terms)
    assert quantities(rows) == [eoq(1200.5, 1250, 2.125 * 0.225)]
    assert quantities(batch(table(",".join(rows[0]), [rows[0].values()]))[0]) == quantities(rows)


@pytest.mark.parametrize(
    "terms",
    [
        "sku,demand per month\nA,100\n",
        "sku,demand\n,pcs/month\nA,100\n",
        "Demand is per month\n\nsku,demand\nA,100\n",
        "sku,jan,feb,mar\nA,90,100,110\n",
    ],
)
def test_units_of_the_second_table(join, terms):
    assert quantities(join("sku,order cost,holding cost\nA,50,2\n", terms)[0]) == [eoq(1200)]


def test_a_column_in_both_tables(join, batch):
    items = "sku,demand,holding cost,order cost\nA,1200,2,50\nB,1200,2,40\nC,1200,2,\n"
    rows, said = join(items, "sku,Demand,Order cost\nA,1200.0,10\nC,1200,30\n")
    assert quantities(rows) == [eoq(1200, 10), eoq(1200, 40), eoq(1200, 30)]
    assert [row["order cost"] for row in rows] == ["50", "40", ""]
    assert "'order cost' differs from that of terms.csv in 1 row" in said
    assert "demand (joined)" not in rows[0]
    plan = table(",".join(rows[0]), [row.values() for row in rows])
    assert quantities(batch(plan)[0]) == quantities(rows)
    assert quantities(join(plan, "sku,order cost\nA,20\n")[0])[:2] == [eoq(1200, 20), eoq(1200, 40)]
    rows, _ = join(items, "sku,order cost\nA,10\n", "--column", "ordering_cost=order cost", code=2)
    assert quantities(rows) == [eoq(1200), eoq(1200, 40)]


def test_the_table_with_a_row_for_each_tier(join, batch):
    tiers = (ROOT / "tests/data/tables/row-per-tier.csv").read_text()
    for items in ("sku\nAmber hinge\n", PRICED.replace("\nA,", "\nAmber hinge,")):
        rows, _ = join(items, tiers)
        assert (quantities(rows), column(rows, "profit")) == ([500], [pytest.approx(-11370)])
        assert "max order quantity" not in rows[0]
    assert "--join FILE" in batch(tiers)[1]


@pytest.mark.parametrize(
    ("tiers", "breaks"),
    [
        ("sku,From qty,Price\nA,500,$9\nA,0,$10\nA,500,$9\n", "0: $10; 500: $9"),
        ("Artikel;Staffelmenge;Preis\nA;;10,00\nA;500;9,00\n", "0: 10.00; 500: 9.00"),
        ("sku,Tier,Quantity,Unit price\nA,1,1,10\n,2,500,9\n", "1: 10; 500: 9"),
        ("sku,Minimum Quantity,Direct Unit Cost\nA,0,10\nA,500,9\n", "0: 10; 500: 9"),
        ("sku,from,Vendor price,Line cost\nA,1,10,10\nA,500,9,4500\n", "1: 10; 500: 9"),
        ("sku,Range,Cost\nA,1-499,10\nA,500+,9\n", "1: 10; 500: 9"),
        ("sku,Up to,Price\nA,,9\nA,499,10\n", "0: 10; 500: 9"),
        ("sku,MOQ,Break qty,List price,Net price\nA,5,1,12,10\nA,5,500,12,9\n", "1: 10; 500: 9"),
        ('sku,price breaks\nA,"0: 10; 500: 9"\n', "0: 10; 500: 9"),
    ],
)
def test_price_lists(join, tiers, breaks):
    [row], _ = join(PRICED, tiers)
    assert row.get("price_breaks", row.get("price breaks")) == breaks
    assert column([row], "profit") == [pytest.approx(-11370)]
    plan = table(",".join(row), [row.values()])
    assert join(plan, tiers)[0] == [row]


def test_tiers_in_a_table_with_decimal_commas(join):
    items = "sku;demand;order cost;holding rate\nA;1200;50;0,2\n"
    rows, _ = join(items, "sku,from,price\nA,0,10.5\nA,500,9.125\n")
    assert column(rows, "optimal_unit_price") == [9.125]


def test_one_row_each_is_an_order_term_and_no_tier(join):
    rows, _ = join(PRICED, "sku,min order quantity,unit cost\nA,400,10\nB,50,3\n")
    assert (quantities(rows), rows[0]["policy"]) == ([400], "eoq")


@pytest.mark.parametrize(
    ("tiers", "reason"),
    [
        ("sku,from,price\nA,0,10\nA,500,9\nA,500,8\n", "line 4 of terms.csv gives another price"),
        ("sku,from,price\nA,0,10\nA,500,ask\n", "line 3 of terms.csv has price = 'ask'"),
        ("sku,from,price\nA,0,10\nA,pallet,9\n", "has from = 'pallet'"),
        ("sku,currency,MOQ,price\nA,USD,1,10\nA,EUR,500,9\n", "differ in 'currency'"),
        ("sku,from,price,discount\nA,0,10,0\nA,500,10,10%\n", "a column with the net price"),
        ("sku,from,price per 100\nA,0,1000\nA,500,900\n", "--unit 'price_breaks=per hundreds'"),
        ("sku,from,price,cost\nA,0,20,10\nA,500,19,9\n", "--column price_breaks=from,price"),
    ],
)
def test_price_lists_that_cannot_be_used(join, tiers, reason):
    assert reason in join(PRICED, tiers, "--set", "unit_cost=10", code=2)[1]


def test_the_columns_of_tiers_may_be_named(join):
    tiers = "sku,over,dear,cheap\nA,0,20,10\nA,500,19,9\n"
    assert quantities(join(PRICED, tiers, "--column", "price_breaks=over,cheap")[0]) == [500]


def test_a_join_on_the_items_of_a_history(cli):
    Path("sales.csv").write_text(table("sku,month,sold", [*monthly("B"), *monthly("007")]))
    Path("terms.csv").write_text(TERMS)
    options = "--history", "sales.csv", "--join", "terms.csv", "--set", "holding_cost=2"
    rows = rows_of(cli("batch", *options, "-o", "-").stdout)
    assert quantities(rows) == [eoq(sum(SALES), 30), eoq(sum(SALES), 10)]


@pytest.mark.parametrize("saved_as", ["plan.csv", "plan.xlsx"])
def test_joined_decimal_commas_read_the_same_when_the_plan_is_planned_again(cli, saved_as):
    Path("items.csv").write_text(
        "sku;demand;order cost;holding cost\nA;1040;50;2,5\nB;520;40,5;2\n"
    )
    Path("terms.csv").write_text("sku;lead time (weeks)\nA;1,5 weeks\nB;0,5\n")
    cli("batch", "items.csv", "--join", "terms.csv", "-o", saved_as)
    rows = rows_of(cli("batch", saved_as, "-o", "-").stdout)
    assert [float(row["optimal_reorder_point"]) for row in rows] == pytest.approx([30, 5])
