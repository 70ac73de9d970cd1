import pytest

import eoq_framework as eoqf

EXAMPLE = eoqf.policies()["backorder-discount"].example


@pytest.mark.parametrize("backend", ["rust", "python"])
def test_reference_values(backend):
    found = eoqf.solve("backorder-discount", backend=backend)
    expected = [4415.23980, 48.51118, 0.80113, 0.49391, 1]
    assert [found.profit, *found.decisions.values()] == pytest.approx(expected, abs=1e-5)


def test_is_ranked_with_the_papers_models():
    ranking = [solution.policy for solution in eoqf.compare(EXAMPLE)]
    assert ranking == ["backorder-discount", "model-iii", "model-i", "model-ii"]


@pytest.mark.parametrize("key", ["discount", "max_discount"])
def test_is_model_i_without_a_discount(key):
    found = eoqf.solve("backorder-discount", overrides={key: 0})
    assert found.profit == pytest.approx(4365.92249, abs=1e-5)


def test_screening_covers_the_customers_whom_the_discount_keeps():
    point = {"price": 48, "stock_fraction": 0.6, "cycle_length": 0.5, "discount": 0.5}
    unscreened, screened = (
        eoqf.solve("backorder-discount", overrides=point | {"screen_backorders": answer}).profit
        for answer in ("no", "yes")
    )
    assert unscreened - screened == pytest.approx(0.75 * 0.4 * 220 * (0.5 + 0.03 * (40 - 20)))


def test_passes_the_checks():
    assert {finding.outcome for finding in eoqf.check("backorder-discount").findings} == {"passed"}
