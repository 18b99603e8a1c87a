"""Quality, time to the first schedule and memory on generated plants, against the runs' own bounds."""

from collections.abc import Iterable
from statistics import fmean

from benchmarks.bench import (
    GENERATED,
    Bench,
    Table,
    above,
    bound,
    constructed,
    number,
    percent,
    shown,
    step_count,
    value,
    worst,
)

_BOTH = ("makespan", "tardiness")


def generated(bench: Bench) -> Table:
    yield "plant", "steps", "options of `cpfjsp generate`"
    for name, options in GENERATED.items():
        yield name, f"{step_count(bench.read(name)):,}", f"`{options}`"


def plants(bench: Bench) -> Table:
    return _solved(bench, [("medium", _BOTH, 10), ("large", _BOTH, 20), ("huge", ["makespan"], 60)])


def rules(bench: Bench) -> Table:
    return _solved(
        bench, [("medium-limits", _BOTH, 10), ("large-limits", ["makespan"], 20), ("large-shifts", _BOTH, 20)]
    )


def floors(bench: Bench) -> Table:
    small = [(name, _BOTH, 10) for name in ("machine-shop", "vessels")]
    return _solved(bench, [*small, *((f"large-{name}", ["makespan"], 60) for name, _, _ in small)])


def _solved(bench: Bench, cases: Iterable[tuple[str, Iterable[str], float]]) -> Table:
    yield (
        *("plant", "objective", "limit, s", "constructive", "result", "bound", "above it"),
        *("first schedule, s", "peak MB"),
    )
    for name, objectives, seconds in cases:
        for objective in objectives:
            rows = bench.rows(name, objective, seconds)
            gap = percent(above(fmean(map(value, rows)), bound(rows)))
            costs = worst(rows, "first_seconds", ".2f"), worst(rows, "peak_mb", ".0f")
            yield name, objective, seconds, constructed(rows), shown(rows), number(bound(rows)), gap, *costs
