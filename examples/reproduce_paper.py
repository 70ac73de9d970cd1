"""Regenerates Tables 1–3 and Figures 1–11 of the paper behind Models I–III.

    python examples/reproduce_paper.py [FOLDER]

The published values are those of Priyanka Singh, A. R. Nigwal and U. K. Khedlekar, "Economic Order
Quantity Model for Imperfect Items with Shortage Backordering".
"""

import sys
from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

import eoq_framework as eoqf

MODELS = ("model-i", "model-ii", "model-iii")
PAPER = eoqf.policies()["model-i"].example
# Figures 1, 3 and 5 are sketches. Many defects and slow screening make every layer visible.
SKETCH = {**PAPER, "defect_fraction": 0.25, "inspection_rate": 700, "stock_fraction": 0.6}

# For each table, the input that it varies; then policy, value, price, t in percent, and profit.
TABLES = {
    "Table 1": (
        "cycle_length",
        """model-i   0.028 47.71 21   1278.10
           model-ii  0.028 47.69 14.2 1276.41
           model-iii 0.028 47.00 16.7 1272.97""",
    ),
    "Table 2": (
        "cycle_length",
        """model-i   0.022 47.63 4    314.00
           model-i   0.025 47.68 13   854.03
           model-i   0.042 47.81 41   2453.80
           model-i   0.045 47.83 44   2610.10
           model-i   0.048 47.84 46   2746.70
           model-i   0.050 47.85 47   2828.58""",
    ),
    "Table 3": (
        "price_sensitivity",
        """model-i   7     63.02 89   5969.72
           model-i   8     56.62 60   3965.11
           model-i   9     51.67 38   2451.49
           model-i   10    47.71 21   1278.10
           model-i   11    44.48 6    350.14
           model-ii  7     62.98 80.0 5957.21
           model-ii  8     56.59 52.5 3957.94
           model-ii  9     51.64 31.2 2447.66
           model-ii  10    47.69 14.2 1276.41
           model-ii  11    44.47 0.3  349.86
           model-iii 7     63.02 89.7 5969.54
           model-iii 8     56.62 60.5 3964.64
           model-iii 9     51.67 38.0 2451.04
           model-iii 10    47.00 16.7 1272.97
           model-iii 11    44.48 5.2  350.05""",
    ),
}


def columns(solution: eoqf.Solution) -> list[float]:
    decisions = solution.decisions
    return [decisions["price"], 100 * decisions["stock_fraction"], solution.profit]


def agrees(printed: list[str], solution: eoqf.Solution) -> bool:
    """To one unit of the last printed digit."""
    return all(
        abs(float(text) - value) <= 10.0 ** -len(text.partition(".")[2])
        for text, value in zip(printed, columns(solution), strict=True)
    )


def print_table(title: str, varied: str, rows: str) -> None:
    print(f"\n{title}: published | computed")
    print(f"{'policy':10}{varied:>18}{'price':>16}{'t in %':>15}{'profit':>19}")
    reasons = []
    for policy, value, *printed in map(str.split, rows.splitlines()):
        scenario = {**PAPER, varied: value}
        solution = eoqf.solve(policy, scenario)
        pairs = zip(printed, columns(solution), (8, 7, 9), strict=True)
        cells = "".join(f"{text:>{width}} |{x:{width - 1}.2f}" for text, x, width in pairs)
        differs = not agrees(printed, solution)
        print(f"{policy:10}{value:>17}{cells}{' *' * differs}")
        if differs:
            held = eoqf.solve(policy, {**scenario, "price": printed[0]})
            reasons.append(
                f"* Not the optimum: the paper's row is the best t with the price held at "
                f"{printed[0]},\n  which gives t = {columns(held)[1]:.2f}% and {held.profit:.2f}."
                if agrees(printed, held)
                else "* The computed optimum differs, and a held price does not explain it."
            )
    print(*reasons, sep="\n", end="\n" * bool(reasons))


def figures() -> Iterator[tuple[int, Figure]]:
    for place, policy in enumerate(MODELS):
        yield 1 + 2 * place, eoqf.plot.inventory(policy, SKETCH)
        yield 2 + 2 * place, eoqf.plot.profit(PAPER, vary="price", policies=[policy])
        yield 7 + place, eoqf.plot.surface(policy, PAPER)
    salvage = eoqf.sweep(PAPER, vary={"salvage_price": "10:24:29"}, hold="price", policies=MODELS)
    yield 10, eoqf.plot.sweep(salvage, of="stock_fraction")
    yield 11, eoqf.plot.sweep(salvage)


def main(folder: Path) -> None:
    for title, (varied, rows) in TABLES.items():
        print_table(title, varied, rows)
    folder.mkdir(parents=True, exist_ok=True)
    for number, figure in figures():
        figure.savefig(folder / f"figure-{number:02}.png", dpi=200)
    print(f"\nFigures 1-11 are in {folder}.")


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "paper-figures"))
