import io
import re
from html.parser import HTMLParser

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.text import Text

import eoq_framework as eoqf
from support import PAPER, PAPER_FREE, reference
from support.constrained import CarbonCap, TwoItems, VendorBuyer, vendor_buyer_cost
from support.policies import landscape, plugin_source

KINDS = ["inventory", "profit", "surface", "contour", "costs", "tornado"]
SWEEPS = [
    "sweep --vary c_s=10:24 --hold p --of stock_fraction",
    "map --vary y=0.5:1 --vary x=0:0.3",
]


def texts(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text))


@pytest.mark.parametrize("kind", KINDS + SWEEPS)
def test_every_kind(cli, tmp_path, kind):
    cli("plot", *kind.split(), "-o", "figure.svg")
    assert re.search(r"\((currency|years|fraction)|fraction", (tmp_path / "figure.svg").read_text())


@pytest.mark.parametrize(("kind", "mark"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_file_types(cli, tmp_path, kind, mark):
    cli("plot", "costs", "-o", f"figure.{kind}")
    assert (tmp_path / f"figure.{kind}").read_bytes().startswith(mark)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("costs -o figure.bmp", ".png, .svg or .pdf"),
        ("costs --vary p", "does not apply"),
        ("surface --policy eoq", "decision"),
        ("map --vary y=0:1", "two varied inputs"),
    ],
)
def test_refusals(cli, tmp_path, options, message):
    assert message in cli("plot", *options.split(), code=2).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", KINDS + SWEEPS)
def test_a_users_tex_setting_does_not_reach_a_figure(cli, tmp_path, kind):
    cli("plot", *kind.split(), "-o", "plain.svg")
    with mpl.rc_context({"text.usetex": True}):
        cli("plot", *kind.split(), "-o", "tex.svg")
    assert (tmp_path / "tex.svg").read_bytes() == (tmp_path / "plain.svg").read_bytes()


@pytest.mark.parametrize("draw", ["inventory", "surface", "contour"])
def test_a_user_can_save_a_figure_under_their_tex_setting(draw):
    with mpl.rc_context({"text.usetex": True}):
        figure = getattr(eoqf.plot, draw)("model-i", PAPER)
        figure.savefig(io.BytesIO())
        assert {text.get_usetex() for text in figure.findobj(Text)} == {False}


def test_the_profit_curve_optimises_the_other_decisions():
    axes = eoqf.plot.profit(PAPER, vary="price", policies=["model-i"]).axes[0]
    prices, profits = axes.lines[0].get_data()
    grid = reference.profit("model-i", PAPER, prices[:, None], np.linspace(0, 1, 2001), 0.028)
    np.testing.assert_allclose(profits, grid.max(axis=1), atol=1e-4)
    assert axes.get_xlabel() == "price (currency/unit)"


def test_a_pole_does_not_press_the_optimum_against_an_edge():
    cheap_orders = PAPER_FREE | {"ordering_cost": 5}
    axes = eoqf.plot.profit(cheap_orders, vary="cycle_length", policies=["model-i"]).axes[0]
    cycles, profits = axes.lines[0].get_data()
    assert 0.1 < np.argmax(profits) / len(cycles) < 0.9


def test_a_close_up_separates_close_rivals():
    low, high = eoqf.plot.profit(PAPER | {"backorder_fraction": 0.5}).axes[1].get_ylim()
    assert high - low < 1


def test_the_inventory_figure_names_layers_and_events():
    shown = texts(eoqf.plot.inventory("model-i", PAPER))
    names = "good", "imperfect", "replacement", "backlog", "screening ends", "replacement arrives"
    assert all(name in shown for name in names)


def test_a_figure_that_favours_model_iii_carries_its_note():
    swept = eoqf.sweep(PAPER_FREE, vary={"y": [0.5, 0.97], "x": [0.01, 0.03]})
    for figure in (eoqf.plot.sweep(swept), eoqf.plot.best_policy(swept)):
        assert "flatters" in texts(figure)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]


def test_the_report_is_self_contained_and_leads_with_advice():
    html = eoqf.report(PAPER)
    assert len(Page(html).links) == 5
    assert all(link.startswith("data:") for link in Page(html).links)
    order = [html.index(text) for text in ("Use model-i", "Comparison", "Figures", "Inputs")]
    assert order == sorted(order)
    assert "It earns 1,278.10 a year" in html


def test_users_text_stays_text(cli, tmp_path):
    hostile = r"<script>alert(1)</script> $\frac$ {{ 7 * 7 }}"
    source = plugin_source("-1").replace('"extra"', repr(hostile)) + f"    title = {hostile!r}\n"
    (tmp_path / "mine.py").write_text(source)
    cli("report", "--plugin", "mine.py", "--title", hostile)
    html = (tmp_path / "report.html").read_text()
    assert "script" not in Page(html).tags
    assert len(Page(html).links) == 5
    assert "{{ 7 * 7 }}" in html


@pytest.mark.parametrize(
    ("scenario", "options", "advice"),
    [
        (PAPER | {"unit_cost": 80}, {}, "does not pay"),
        (PAPER | {"min_price": 90}, {}, "No policy has a result"),
        (None, {"policies": ["epq"]}, "It costs 1,272.79 a year"),
        ({}, {"policies": [landscape(lambda x: -x, x=(1, 2))]}, "It costs 1.00 a year"),
    ],
)
def test_reports_on_other_outcomes(scenario, options, advice):
    assert advice in eoqf.report(scenario, **options)


def test_a_whole_number_is_drawn_at_whole_numbers():
    axes = eoqf.plot.profit(policies=[VendorBuyer]).axes[0]
    counts, costs = axes.lines[0].get_data()
    assert {3, 4, 5, 6, 7} <= set(counts) <= set(range(1, 20))
    assert costs == pytest.approx([vendor_buyer_cost(n) for n in counts])
    assert set(axes.get_xticks()) <= set(counts)


@pytest.mark.parametrize("draw", [eoqf.plot.contour, eoqf.plot.surface])
def test_packs_are_ticked_in_packs(draw):
    axes = draw(VendorBuyer, overrides={"pack_size": 24}).axes[0]
    assert {tick % 1 for tick in axes.get_xticks()} == {0}
    assert {tick % 24 for tick in axes.get_yticks()} == {0}


def test_a_cycle_in_packs_is_drawn_where_it_fills_them():
    options = {"policies": ["eoq-backorders"], "overrides": {"pack_size": 100, "t": 1}}
    cycles, costs = eoqf.plot.profit(vary="T", **options).axes[0].lines[0].get_data()
    orders, costs = 9000 * cycles[np.isfinite(costs)], costs[np.isfinite(costs)]
    assert len(orders) > 5
    assert orders == pytest.approx(orders.round(-2))
    assert costs == pytest.approx(540_000 / orders + 1.2 * orders)


def test_the_profit_curve_ends_at_a_constraint():
    figure = eoqf.plot.profit(policies=[CarbonCap])
    orders, costs = figure.axes[0].lines[0].get_data()
    assert orders[np.isfinite(costs)].max() == pytest.approx(130.888, abs=1e-3)
    assert orders.max() > 150
    assert "not allowed" in texts(figure)


def test_a_contour_draws_the_boundary():
    figure = eoqf.plot.contour(TwoItems)
    x, y = figure.axes[0].lines[-1].get_data()
    assert np.hypot(x, y) == pytest.approx(5, abs=1e-3)
    assert all(text in texts(figure) for text in ("shelf", "not allowed", "currency/season"))
    assert "shelf" in texts(eoqf.plot.surface(TwoItems))
    bound = eoqf.plot.contour("eoq-backorders", overrides={"min_order_quantity": 900}, vary=["T"])
    assert bound.axes[0].lines[-1].get_xdata() == pytest.approx(0.1)


def test_a_sweep_draws_an_output():
    swept = eoqf.sweep(policies=[CarbonCap], vary={"cap": [650, 700, 800]})
    axes = eoqf.plot.sweep(swept, of="emissions").axes[0]
    emissions = axes.lines[0].get_ydata()
    assert axes.get_xlim()[0] < 650
    assert emissions == pytest.approx([np.nan, 700, 800], nan_ok=True)
    with pytest.raises(eoqf.InputError, match="no result to draw"):
        eoqf.plot.sweep(eoqf.sweep(policies=[TwoItems], vary={"room": [1]}), of="order_quantity")
