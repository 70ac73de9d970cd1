import json
import pickle

import pytest

import eoq_framework as eoqf
from eoq_framework.default_plugins.eoq import EOQ
from support import PAPER, reference, toml

TOML, JSON = "# Crème\n" + toml(PAPER), json.dumps(PAPER, indent=1)
SYMBOLS = "a b c_u c_s c_i c_p c_o h h_e σ π y x α T".split()
OPTIMUM = pytest.approx(1278.09799, abs=1e-5)


@pytest.mark.parametrize("text", [TOML, JSON], ids=["toml", "json"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("source", ["item.txt", "-"])
def test_encodings(cli_json, tmp_path, text, encoding, source):
    data = text.replace("\n", "\r\n").encode(encoding)
    (tmp_path / "item.txt").write_bytes(data)
    assert cli_json("compare", source, stdin=data)["results"][0]["profit"] == OPTIMUM


@pytest.mark.parametrize(
    "text",
    [
        TOML.replace("unit_cost", "Unit Cost").replace("holding_cost", "HOLDING-COST"),
        TOML.replace("0.97", "97%").replace("0.03", '"3 %"'),
        JSON.replace("0.97", '"97%"'),
        toml(
            dict(
                zip(SYMBOLS, [PAPER[k] for k in [*reference.SYMBOLS, "cycle_length"]], strict=True)
            )
        ),
    ],
)
def test_spellings(cli_json, text):
    assert cli_json("compare", "-", stdin=text)["results"][0]["profit"] == OPTIMUM


def test_set_takes_percentages_and_tells_symbols_by_case(cli_json):
    best = cli_json("compare", "--set", "y=50%", "--set", "T=0.5", "--set", "t=60%")["results"][0]
    assert (best["decisions"]["cycle_length"], best["decisions"]["stock_fraction"]) == (0.5, 0.6)
    assert best["inputs"]["backorder_fraction"] == 0.5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"holdng_cost": 5}, "unknown key 'holdng_cost'; did you mean holding_cost"),
        ({"unit_cost": None}, "unit_cost is missing"),
        ({"sigma": 20}, "backorder_cost is given twice, as 'backorder_cost' and 'sigma'"),
        ({"unit_cost": float("nan")}, "unit_cost = nan: it must be a finite number"),
        ({"unit_cost": "inf"}, "unit_cost = inf: it must be a finite number"),
        ({"unit_cost": -1}, "unit_cost = -1: it must be at least 0"),
        ({"unit_cost": True}, "unit_cost = True: it must be one number"),
        ({"unit_cost": "25%"}, "takes no %"),
        ({"unit_cost": "1,234"}, "with a decimal point"),
        ({"backorder_fraction": 97}, "backorder_fraction = 97: .* write 0.97 or 97%"),
        ({"defect_fraction": 1}, "below 1"),
        ({"defect_fraction": "uniform(0.2, 0.1)"}, "low ≤ high"),
        ({"defect_fraction": "normal(0, 1)"}, r"write uniform\(low, high\)"),
        ({"defect_fraction": {"mean": 0.03, "sd": 0.5}}, "at most 0.1706"),
        ({"price": 71}, "price = 71: it must be from 0 to 70 .*negative"),
        ({"price_sensitivity": 0}, "pin it, or set max_price"),
        ({"accounting": "creative"}, "published or balanced"),
        ({"holding_rate": 0.2}, "two forms of one thing"),
        ({"demand_rate": 200, "price": 50}, "two forms of one thing"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(eoqf.InputError, match=message):
        eoqf.compare(PAPER | changes)


def test_all_problems_come_at_once(cli):
    changes = {"holdng": 1, "unit_cost": -1, "backorder_fraction": 97, "price": 80}
    scenario = {key: v for key, v in (PAPER | changes).items() if key != "ordering_cost"}
    result = cli("compare", "-", stdin=toml(scenario), code=2)
    assert result.stdout == ""
    assert result.stderr.count("error:") == 5
    assert all(key in result.stderr for key in [*changes, "ordering_cost"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot read"),
        ("#" * 1_000_001, "over 1 MB"),
        ("", "holds no values"),
        ("just words", "not valid TOML"),
        ('{"a": 1,', "not valid JSON"),
        ('{"a":' * 50_000, "deeper than the limit of 16"),
        ("a." * 20_000 + "a = 1", "deeper than the limit of 16"),
        ("[" + '"a" . ' * 20_000 + "a]", "deeper than the limit of 16"),
        ("a = " + "[" * 17 + "]" * 17, "deeper than the limit of 16"),
        ("".join(f"key{n} = 1\n" for n in range(1001)), "more keys than the limit of 1,000"),
        (JSON.replace("{", '{"unit_cost": 1,'), "given twice"),
        (TOML + "unit_cost = 1", "given twice"),
    ],
    ids=range(12),
)
def test_bad_files(cli, tmp_path, content, message):
    if content is not None:
        (tmp_path / "item").write_text(content)
    assert message in cli("compare", "item", code=2).stderr


def test_the_planners_forms():
    rest = PAPER | {"market_potential": None, "price_sensitivity": None}
    curve = {"demand_rate": 200, "reference_price": 50, "price_elasticity": -2.5}
    rate = {"holding_cost": None, "holding_rate": "20%"}
    assert eoqf.solve("model-i", rest | curve | rate).profit == OPTIMUM
    fixed = eoqf.solve("model-i", rest | {"demand_rate": 200, "price": 50, "t": 0.5})
    assert fixed.profit == pytest.approx(reference.profit("model-i", PAPER, 50, 0.5, 0.028))
    with pytest.raises(eoqf.InputError, match="pin price"):
        eoqf.solve("model-i", rest | {"demand_rate": 200})


def test_the_limits_pass_over_text_and_comments(tmp_path):
    busy = "a.b" * 50 + "[{" * 50 + "=:" * 1000
    (tmp_path / "item").write_text(f'# {busy}\na = \'{busy}\'\nb = """\n{busy}"""')
    assert eoqf.load_scenario(tmp_path / "item") == {"a": busy, "b": busy}


def test_the_family_follows_the_keys():
    base = {"demand_rate": 9000, "ordering_cost": 60, "holding_cost": 2.4}
    assert eoqf.compare(base).skipped == {"eoq-backorders": "it needs backorder_cost"}
    assert [s.policy for s in eoqf.compare(base | {"sigma": 11})] == ["eoq-backorders", "eoq"]
    assert eoqf.compare(base | {"production_rate": 1e5}).family == "epq"
    with pytest.raises(eoqf.InputError, match="only policies of one family"):
        eoqf.compare(PAPER, policies=["model-i", "eoq"])


def test_results_pickle_and_show_in_a_notebook():
    for result in (
        eoqf.compare(PAPER),
        eoqf.solve("model-i", PAPER),
        eoqf.explain("model-i", PAPER),
        eoqf.sensitivity("model-i", PAPER),
        eoqf.sweep(PAPER, vary={"b": [9, 10]}),
    ):
        assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
        assert "1,278.10" in repr(result)
        assert "1,278.10" in result._repr_html_()
    error = pickle.loads(pickle.dumps(eoqf.InputError("one", "two")))
    assert error.problems == ("one", "two")


def test_a_policy_without_an_example_runs_on_overrides_alone():
    bare = type("Bare", (EOQ,), {"name": "bare", "example": {}})
    values = {"demand_rate": 1200, "ordering_cost": 50, "holding_cost": 3}
    assert eoqf.solve(bare, overrides=values).order_quantity == pytest.approx(200)
    with pytest.raises(eoqf.InputError, match="holding_cost is missing"):
        eoqf.solve(bare, overrides={"demand_rate": 1200, "ordering_cost": 50})
    with pytest.raises(eoqf.InputError, match=r"needs a scenario.*overrides"):
        eoqf.solve(bare)
