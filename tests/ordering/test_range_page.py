"""The manager's page about a table, and how both pages look in a browser."""

import html
import json
import re
import shutil
import subprocess
from urllib.parse import unquote

import numpy as np
import pytest
from click.testing import CliRunner

import eoq_framework as eoqf
from eoq_framework.cli import main
from support import ROOT
from support.sales import WEEKLY, history_of, items_of, seasonal_sales

HOSTILE = '<img src=x onerror="alert(1)"> $\\frac{$'
SALES = history_of(seasonal_sales(30, 60))
ITEMS = items_of(
    30, name=HOSTILE, supplier=[HOSTILE, "B", "C"] * 10, on_hand=np.arange(30) * 5, unit_cost=3
)
LUMPY = {
    "demand_rate": 12,
    "demand_sd": 30,
    "ordering_cost": 50,
    "holding_cost": 3,
    "lead_time": "4 weeks",
    "service_level": 0.95,
}
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.fixture(scope="module")
def page():
    return eoqf.report(WEEKLY, items=ITEMS, history=SALES, title=HOSTILE)


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def test_the_page_has_the_facts_of_the_orders(page):
    orders, text = eoqf.order(ITEMS, WEEKLY, history=SALES), words(page)
    value = 3 * orders["order_now"].sum()
    assert f"Buy {(orders['order_now'] > 0).sum()} items from 3 suppliers for {value:,.2f}" in text
    assert f"stock on hand {3 * 5 * sum(range(30)):,}" in text
    assert f"It met {orders.record['projected-stock'].fill_rate:.1%}" in text
    assert page.count("<img") == 7


def test_the_curve_agrees_with_a_backtest_that_aims_as_high(page):
    stocks = dict(re.findall(r"(9\d)% ([\d,]+) [-+]", words(page)))
    stocks = {int(goal) / 100: float(stock.replace(",", "")) for goal, stock in stocks.items()}
    assert stocks[0.9] < stocks[0.95] < stocks[0.98]
    options = {"history": SALES, "policies": ["projected-stock"]}
    settings = eoqf.backtest(ITEMS, WEEKLY, **options)["projected-stock"].settings
    for safety in (0.25, 0.75, 1.5):
        record = eoqf.backtest(ITEMS, WEEKLY | settings | {"safety": safety}, **options)
        own = record["projected-stock"]
        for goal, stock in stocks.items():
            assert (goal < own.fill_rate) == (stock < 3 * own.stock)


def test_users_text_stays_text_and_nothing_is_fetched(page):
    assert HOSTILE in words(page)
    assert "<img src=x" not in page
    assert "<script" not in page
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))


def test_its_size_does_not_grow_with_the_table(page):
    items = items_of(3000, supplier=list(map(str, range(3000))), on_hand=3, unit_cost=3)
    large = eoqf.report(
        WEEKLY | {"safety": 0}, items=items, history=history_of(seasonal_sales(3000, 20))
    )
    assert len(large) < 1.2 * len(page) < 500_000


def test_the_command_takes_a_table_with_its_history_and_no_less(tmp_path):
    shop, target = ROOT / "examples" / "shop", tmp_path / "page.html"
    command = ["report", str(shop / "items.csv"), "-o", str(target)]
    refused = CliRunner().invoke(main, command)
    assert (refused.exit_code, "--history" in refused.stderr) == (2, True)
    command += [f"--history={shop / 'sales.csv'}", f"--join={shop / 'prices.csv'}", "--budget=500"]
    assert CliRunner().invoke(main, command).exit_code == 0
    assert "The budget of 500.00 puts off" in words(target.read_text())


def test_a_short_history_without_prices_still_gives_a_page():
    keys = {"lead_time": "2 weeks", "fill_rate": 0.95, "on_hand": 0}
    text = words(eoqf.report(keys, history=history_of(np.full((4, 2), 10))))
    assert "Buy 2 items on" in text
    assert "too short" in text


def test_a_proof_says_what_it_covers_and_stands_below_the_warnings():
    page = eoqf.report(LUMPY, policies=["r-q"])
    assert page.index('<p class="caution">') < page.index("This is proved")
    assert "not of whether the model fits" in words(page)


MEASURE = """<!DOCTYPE html><body><script>
const found = [];
for (const width of [1000, 700, 400]) {
  const frame = Object.assign(document.createElement("iframe"), {width, srcdoc: PAGE});
  frame.onload = () => {
    const page = frame.contentDocument;
    const boxes = [page.documentElement, ...page.querySelectorAll(".scroll")];
    found.push({
      clipped: boxes.filter(box => box.scrollWidth > box.clientWidth + 1).map(x => x.innerText),
      drawn: [...page.images].map(image => image.naturalWidth > 0),
    });
    document.title = encodeURIComponent(JSON.stringify(found));
  };
  document.body.append(frame);
}
</script>"""


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
@pytest.mark.parametrize("kind", ["range", "paper", "uncertain"])
def test_in_a_browser_every_figure_shows_and_no_table_is_clipped(kind, page, tmp_path):
    own = page if kind == "range" else eoqf.report(LUMPY if kind == "uncertain" else None)
    file = tmp_path / "measure.html"
    file.write_text(MEASURE.replace("PAGE", json.dumps(own).replace("<", "\\u003c")))
    # As root, which CI often is, Chromium starts only without its sandbox.
    options = ["--headless", "--no-sandbox", "--disable-background-networking", "--dump-dom"]
    command = [CHROMIUM, *options, f"--user-data-dir={tmp_path / 'profile'}", file.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True).stdout
    found = json.loads(unquote(re.search("<title>(.*?)</title>", dom)[1]))
    assert len(found) == 3
    for at_width in found:
        assert at_width["clipped"] == []
        assert at_width["drawn"] == [True] * own.count("<img")
