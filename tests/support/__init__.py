"""Test data and independent references, shared by the tests and the benchmarks."""

import csv
import json
import sys
import tomllib
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
PAPER = tomllib.loads((DATA / "paper.toml").read_text())
PAPER_FREE = {key: value for key, value in PAPER.items() if key != "cycle_length"}
MODELS = ("model-i", "model-ii", "model-iii")
EOQF = [sys.executable, "-m", "eoq_framework"]


def read_rows(name):
    with open(DATA / name, newline="") as file:
        return list(csv.DictReader(file))


def hard_items():
    """The hard cases as columns, with NaN for a free cycle length."""
    rows = read_rows("hard_items.csv")
    return {key: np.array([float(row[key] or "nan") for row in rows]) for key in PAPER}


def hard_optima(policy):
    rows = read_rows("hard_optima.csv")
    return np.array([float(row["profit"]) for row in rows if row["policy"] == policy])


def item(columns, row):
    return {key: float(c[row]) for key, c in columns.items() if not np.isnan(c[row])}


def money_scale(columns):
    return columns["market_potential"] ** 2 / columns["price_sensitivity"]


def toml(values):
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in values.items())
