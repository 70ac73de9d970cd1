"""The generated Python of `eoqf bench`, set up as that command has it."""

from eoq_framework._analysis.variations import Variations
from eoq_framework._bench.baseline import Baseline
from eoq_framework._inputs.case import read_single, single_policy


def baseline_of(policy, scenario=None, **options):
    settings = single_policy(policy, options)
    item = read_single(scenario, settings)
    return item, Baseline(item.spec, settings)


def solve(policy, columns, scenario=None, **options):
    """In plain Python and in Rust, and the baseline that did the first."""
    item, baseline = baseline_of(policy, scenario, **options)
    items = Variations(item, columns)
    return baseline.solve_table(items.table), items.results(baseline.settings), baseline
