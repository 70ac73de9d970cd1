"""Each check catches a policy that is wrong on purpose."""

import pytest

import eoq_framework as eoqf
from eoq_framework.default_plugins.eoq import EOQ
from support.policies import landscape, model_i_with, plugin_source


class Overcharged(EOQ):
    def costs(self, p, d):
        return {**super().costs(p, d), "holding": p.holding_cost * d.order_quantity}


class Overserved(EOQ):
    def service(self, p, d):
        return eoqf.Service(lost=0.1)


def two_faced(p, d):
    return d.price / 100 if type(d.price) is float else 0.0


def needle(x):
    return 2 * eoqf.exp(-(((x - 0.3771) / 0.0005) ** 2)) + x


@pytest.mark.parametrize(
    ("policy", "scenario", "message"),
    [
        (model_i_with(two_faced), None, r"Python: the profit is \S+ in Rust but \S+ in Python"),
        (model_i_with(lambda p, d: eoqf.log(d.price - 30)), None, "bounds: the profit is nan"),
        (landscape(needle, x=(0, 1)), {}, r"search found 1.0 .* but the profit is 2.3"),
        (Overcharged, None, r"'holding' is \S+, but the curve gives \S+, .*demand_rate = 9000"),
        (Overserved, None, "add up to 1"),
    ],
)
def test_a_wrong_policy_is_caught(policy, scenario, message):
    with pytest.raises(eoqf.CheckError, match=message):
        eoqf.check(policy, scenario, cases=3)


def test_the_gap_of_model_iii_is_reported(cli):
    assert "1/(1+x)" in cli("check", "model-iii").stdout


def test_the_command_fails_with_the_inputs(cli, tmp_path):
    (tmp_path / "mine.py").write_text(plugin_source("eoqf.sqrt(d.price - 30)"))
    text = " ".join(cli("check", "--plugin", "mine.py", code=1).stdout.split())
    assert "FAILED" in text
    assert "market_potential = 700" in text


def test_an_untraceable_policy_gets_the_other_checks():
    report = eoqf.check(model_i_with(lambda p, d: max(d.price, 50)), cases=2)
    assert [finding.outcome for finding in report.findings] == ["skipped", *["passed"] * 4]
