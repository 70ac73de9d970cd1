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


def test_passes_the_checks():
    assert {finding.outcome for finding in eoqf.check("backorder-discount").findings} == {"passed"}
