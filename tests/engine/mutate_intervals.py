"""Breaks the interval arithmetic on purpose, and expects the tests to notice each fault.

Run it with `python tests/engine/mutate_intervals.py`. It builds a copy of the core once for each
fault, which takes minutes, so CI leaves it out.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
SOURCES = "Cargo.toml Cargo.lock pyproject.toml rust_core eoq_framework tests"
INTERVAL, OPERATIONS = "rust_core/src/interval.rs", "rust_core/src/operations.rs"
RULES = "eoq_framework/_expression/rules.py"

# The fault, its file, the right text and the wrong one, and the tests to run.
MUTATIONS = [
    ("a sum is not rounded down", INTERVAL, "lo, wide.lo)", "lo, lo)", "add"),
    ("a product is always exact", INTERVAL, "pick(points & exact,", "pick(points | exact,", "mul"),
    ("underflow is ignored", INTERVAL, "TINY: f64 = 1e-290", "TINY: f64 = 0.0", "mul"),
    ("a product lacks a corner", INTERVAL, "product(a.hi, b.lo)", "product(a.hi, b.hi)", "mul"),
    ("a divisor may span zero", INTERVAL, ">= 0.0) ^ (other.hi <= 0.0)", "< other.hi)", "div"),
    ("exp is exact", OPERATIONS, "ELEMENTARY: f64 = 4e-15", "ELEMENTARY: f64 = 0.0", "exp"),
    ("a step is continuous", INTERVAL, "MAY_JUMP * flag(lo < hi)", "CONTINUOUS", "floor"),
    ("a domain's edge is hidden", INTERVAL, "MAY_BE_UNDEFINED * flag(partly)", "0.0", "sqrt"),
    ("NaN may compare as true", INTERVAL, "surely & (state <= MAY_JUMP)", "surely", "gap"),
    ("NaN to the power 0 is NaN", INTERVAL, "either(heals,", "either(false,", "pow"),
    ("a choice never jumps", INTERVAL, "no.hi), state: MAY_JUMP", "no.hi), state: 0.0", "where"),
    ("a peak is missed", INTERVAL, "larger(mean.lo.floor(), k.lo)", "k.lo", "poisson_pmf"),
    ("everything is returned", OPERATIONS, "=> a.abs();", "=> Interval::ANYTHING;", "abs"),
    ("a slope's exponent is rounded", RULES, "1.0 if exact else", "1.0 if known else", "slope_of"),
]  # fmt: skip


def passes(copy, selection):
    """Whether the selected tests pass on a fresh build of the copy."""
    path = os.pathsep.join(filter(None, [str(copy), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {
        "CARGO_TARGET_DIR": str(copy / "target"),
        "PYO3_BUILD_EXTENSION_MODULE": "1",
        "PYO3_PYTHON": sys.executable,
        "PYTHONDONTWRITEBYTECODE": "1",
        "PYTHONPATH": path,
    }
    options = {"cwd": copy, "env": environment, "capture_output": True}
    subprocess.run(["cargo", "build", "--lib", "--features", "python"], check=True, **options)
    shutil.copy(copy / "target/debug/libeoqf_core.so", copy / "eoq_framework/_core.abi3.so")
    tests = ["-m", "pytest", "-x", "tests/engine/test_intervals.py", "-k", selection]
    ended = subprocess.run([sys.executable, *tests], **options)
    if ended.returncode not in (0, 1):
        sys.exit(f"the tests did not run:\n{ended.stdout.decode()}")
    return ended.returncode == 0


def main(copy):
    for name in SOURCES.split():
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, copy)
    if not passes(copy, " or ".join(mutation[-1] for mutation in MUTATIONS)):
        sys.exit("the tests fail before anything is broken")
    missed = 0
    for fault, file, right, wrong, selection in MUTATIONS:
        source = (copy / file).read_text(encoding="utf-8")
        if source.count(right) != 1:
            sys.exit(f"{file} should have {right!r} once")
        (copy / file).write_text(source.replace(right, wrong), encoding="utf-8")
        caught = not passes(copy, selection)
        (copy / file).write_text(source, encoding="utf-8")
        print("caught" if caught else "MISSED", fault, sep=": ", flush=True)
        missed += not caught
    return missed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(Path(folder)))
