"""What `eoqf bench` found, and how it is shown."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from .._format.numbers import figure
from .._format.sheets import Presentable, Sheet, json_safe

AGREEMENT = 1e-8


@dataclass(frozen=True)
class Race:
    """One kind of work, timed three ways. Times are for one unit of it.

    `baseline` is the generated Python, and `python` the policy's code as it is written.
    """

    work: str
    unit: str
    rust_count: int
    python_count: int
    rust_seconds: float
    python_seconds: float | None
    """`None` for a rule whose own code does not run on plain floats."""
    difference: float | None
    """The largest difference in profit, as a share of the money that changes hands."""
    one_thread_seconds: float
    baseline_count: int
    baseline_seconds: float
    baseline_difference: float

    @property
    def agrees(self) -> bool | None:
        return None if self.difference is None else self.difference <= AGREEMENT

    @property
    def baseline_agrees(self) -> bool:
        return self.baseline_difference <= AGREEMENT

    @property
    def speedup(self) -> float | None:
        return self.python_seconds and self.python_seconds / self.rust_seconds

    @property
    def baseline_speedup(self) -> float:
        return self.baseline_seconds / self.rust_seconds

    @property
    def one_thread_speedup(self) -> float:
        return self.baseline_seconds / self.one_thread_seconds


@dataclass(frozen=True, repr=False)
class Benchmark(Presentable):
    """All the races of one policy."""

    policy: str
    threads: int
    races: Sequence[Race]
    notes: Sequence[str]
    """What each runner did."""
    same_search: bool = True
    """Whether the generated Python took the same steps as Rust."""

    def to_dict(self) -> dict[str, Any]:
        # The fields of the first release keep their places in a CSV file.
        first = ["work", "unit", "rust_count", "python_count", "rust_seconds", "python_seconds"]
        first += ["difference", "speedup", "agrees"]
        derived = "one_thread_speedup", "baseline_speedup", "baseline_agrees"
        races = [{key: getattr(r, key) for key in (*first, *vars(r), *derived)} for r in self.races]
        found = {"policy": self.policy, "threads": self.threads, "results": json_safe(races)}
        return found | {"same_search": self.same_search}

    def _sheets(self) -> list[Sheet]:
        races = self.races
        columns = [
            ("work", [f"{r.work}, per {r.unit}" for r in races]),
            ("speed-up", [_ratio(r.one_thread_speedup) for r in races]),
            ("Python", [_duration(r.baseline_seconds) for r in races]),
            ("Rust", [_duration(r.one_thread_seconds) for r in races]),
            ("as written", [_duration(r.python_seconds) for r in races]),
            (
                "answers",
                [
                    "agree" if r.baseline_agrees and r.agrees is not False else "DIFFER"
                    for r in races
                ],
            ),
        ]
        if self.threads > 1:
            columns.insert(2, (f"on {self.threads}", [_ratio(r.baseline_speedup) for r in races]))
        same = " that does the same work" if self.same_search else ""
        title = f"{self.policy}: Rust against plain Python{same}, on one thread"
        return [Sheet.of_columns(columns, 1, title=title, footer=list(self._footer()))]

    def _footer(self) -> Iterator[str]:
        yield from self.notes
        if self.threads > 1:
            yield f"on {self.threads}: the speed-up with Rust on {self.threads} threads."
        for race in (race for race in self.races if race.rust_count > 1):
            plain = "all" if race.baseline_count == race.rust_count else f"{race.baseline_count:,}"
            yield (
                f"The {race.work} has {race.rust_count:,} {race.unit}s; Python does {plain}, "
                f"and the code as written {race.python_count:,}."
            )


def _ratio(ratio: float) -> str:
    return f"{figure(ratio, 3 if ratio >= 10 else 2)}x"


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    units = (("s", 1), ("ms", 1e-3), ("µs", 1e-6))
    unit, size = next((pair for pair in units if seconds >= pair[1]), ("ns", 1e-9))
    return f"{figure(seconds / size, 3)} {unit}"
