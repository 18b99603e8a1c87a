"""Quality in a given time on the public sets: against published values, own bounds and PyJobShop."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean

from benchmarks.bench import Bench, Table, above, bound, label, middle, number, percent, shown, value, worst
from benchmarks.compare import Row
from benchmarks.peer import PEER

# Each has a name, its instances, the objective and the seconds.
_WITH_CHANGEOVERS = (
    ("DSM", "dsm/*", "makespan", 1),
    ("DSM", "dsm/*", "makespan", 10),
    ("DSM", "dsm/*", "tardiness", 10),
    ("Fattahi with setups", "fattahi-setups/*", "makespan", 10),
)
# Instances, objective, our seconds and the peer's.
_DUELS = (
    *(
        (name, "makespan", 10, 10)
        for name in ("dsm/dsm03", "job-setups/Brandimarte*", "fattahi-setups/*_20*")
    ),
    *((name, "makespan", 10, 10) for name in ("brandimarte/mk10*", "dauzere/dpp07a*", "behnke/behnke11*")),
    ("dsm/dsm01", "tardiness", 10, 10),
    ("dsm/dsm09", "makespan", 0.6, 60),
)
_COUPLED_SECONDS = 20
_LINE_SECONDS = 10
# Instances, objective, and a row's name with the range of best known values that it covers.
_ALL = 0, math.inf
_LINES = (
    ("hybrid-flow/*", "makespan", {"hybrid flow shops": _ALL}),
    ("flow-setups/*", "makespan", {"flow shops with changeovers": _ALL}),
    ("parallel/*", "makespan", {"unrelated parallel machines": _ALL}),
    (
        "weighted-tardiness/*",
        "tardiness",
        {"one machine, most orders late": (10_000, math.inf), "one machine, few orders late": (0, 10_000)},
    ),
)
_JOB_SHOPS = {
    20: ("ft10", "ta01js", "ta22js", "ta43js", "dmu26", "dmu76", "swv11", "bel01"),
    30: ("tai_100_100_1", "tai_1000_10_2", "dct-long-100-10000-2", "dct-short-100-10000-2"),
    60: ("la21", "tai_1000_100_1", "dct-short-1000-100000-2"),
}


def changeovers(bench: Bench) -> Table:
    """These sets have no published best values, so the runs' own bounds are the measure."""
    yield "set", "objective", "limit, s", "sum", "sum of bounds", "above them", "proved optimal", "longest, s"
    for name, pattern, objective, seconds in _WITH_CHANGEOVERS:
        rows = bench.rows(pattern, objective, seconds)
        total, least = sum(map(value, rows)) / bench.seeds, bound(rows) * len(rows) / bench.seeds
        sums = number(total), number(least), percent(above(total, least))
        yield name, objective, seconds, *sums, _proved(rows), worst(rows, "seconds", ".1f")


def classic(bench: Bench) -> Table:
    return _against_published(bench, [("Brandimarte", "brandimarte/*", 30)])


def hard(bench: Bench) -> Table:
    return _against_published(bench, [("Dauzère-Pérès", "dauzere/*", 60), ("Behnke", "behnke/*", 60)])


def _against_published(bench: Bench, sets: Iterable[tuple[str, str, float]]) -> Table:
    yield "set", "limit, s", "mean gap to best known", "worst", "at or below it", "proved optimal"
    for name, pattern, seconds in sets:
        rows = bench.rows(pattern, "makespan", seconds)
        gaps = list(map(_gap, rows))
        yield name, seconds, percent(fmean(gaps)), percent(max(gaps)), _reached(rows), _proved(rows)


def peer(bench: Bench) -> Table:
    yield "instance", "objective", "cpfjsp", "limit, s", "PyJobShop", "limit, s"
    for pattern, objective, ours, theirs in _DUELS:
        own, other = _sides(bench.rows(pattern, objective, ours, theirs))
        yield label(own[0].name), objective, shown(own), ours, shown(other), theirs


def operators(bench: Bench) -> Table:
    return _coupled(bench, "operators/*")


def assembly(bench: Bench) -> Table:
    return _coupled(bench, "assembly/*")


def workers(bench: Bench) -> Table:
    return _coupled(bench, "workers/*")


def blocking(bench: Bench) -> Table:
    return _coupled(bench, "blocking/*")


def no_wait(bench: Bench) -> Table:
    """The set comes without published values."""
    yield "instance", "cpfjsp", "its bound", "PyJobShop", "ahead of it by"
    for name, rows in _by_instance(bench.rows("no-wait/*", "makespan", 10, 10)).items():
        own, other = _middle_and_peer(rows)
        lead = percent(1 - value(own) / value(other[0])) if other else ""
        yield label(name), shown([own]), number(bound([own])), shown(other), lead


def lines(bench: Bench) -> Table:
    yield (
        *("set", "mean gap", "worst", "least bound, of best known"),
        *("PyJobShop has a schedule", "its mean gap on those", "it is ahead"),
    )
    for pattern, objective, parts in _LINES:
        by_instance = _by_instance(bench.rows(pattern, objective, _LINE_SECONDS, _LINE_SECONDS))
        pairs = list(map(_middle_and_peer, by_instance.values()))
        for name, (low, high) in parts.items():
            if part := [pair for pair in pairs if low <= (pair[0].reference.best or 0) < high]:
                yield name, *_line_figures(part)


def _line_figures(pairs: Sequence[tuple[Row, list[Row]]]) -> Iterator[str]:
    """Ours, and the peer's if it ran."""
    own, other = [row for row, _ in pairs], [row for _, rows in pairs for row in rows]
    yield _mean_gap(own)
    yield f"{percent(_gap(last := max(own, key=_gap)))} ({label(last.name)})"
    yield format(min((bound([row]) / best for row in own if (best := row.reference.best)), default=1), ".0%")
    solved = [row for row in other if row.outcome.objective is not None]
    ahead = sum(value(rows[0]) < value(row) for row, rows in pairs if rows)
    yield f"{len(solved)} of {len(other)}" if other else ""
    yield _mean_gap([row for row in solved if row.gap is not None])
    yield f"{ahead} of {len(other)}" if other else ""


def job_shops(bench: Bench) -> Table:
    yield (
        *("instance", "limit, s", "best known", "cpfjsp", "gap", "its bound"),
        *("first schedule, s", "ended after, s", "PyJobShop"),
    )
    for seconds, names in _JOB_SHOPS.items():
        for name in names:
            own, other = _middle_and_peer(bench.rows(f"jobshop/{name}.*", "makespan", seconds, seconds))
            quality = shown([own]), _mean_gap([own]), number(bound([own]))
            times = (worst([own], field, ".1f") for field in ("first_seconds", "seconds"))
            yield name, seconds, number(own.reference.best or math.inf), *quality, *times, shown(other)


def _middle_and_peer(rows: Sequence[Row]) -> tuple[Row, list[Row]]:
    own, other = _sides(rows)
    return middle(own), other


def _coupled(bench: Bench, pattern: str) -> Table:
    yield "instance", "best known", "cpfjsp", "gap", "its bound", "PyJobShop", "gap"
    everything = bench.rows(pattern, "makespan", _COUPLED_SECONDS, _COUPLED_SECONDS)
    for name, rows in _by_instance(everything).items():
        own, other = _sides(rows)
        best = number(own[0].reference.best or math.inf)
        yield (
            label(name),
            best,
            shown(own),
            _mean_gap(own),
            number(bound(own)),
            shown(other),
            _mean_gap(other),
        )
    own, other = _sides(everything)
    yield (
        "at or below best known; mean gap",
        "",
        _reached(own),
        _mean_gap(own),
        "",
        _reached(other),
        _mean_gap(other),
    )


def _by_instance(rows: Iterable[Row]) -> dict[str, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row.name].append(row)
    return groups


def _sides(rows: Sequence[Row]) -> tuple[list[Row], list[Row]]:
    return [row for row in rows if row.run.method != PEER], [row for row in rows if row.run.method == PEER]


def _gap(row: Row) -> float:
    return math.inf if row.gap is None else row.gap


def _mean_gap(rows: Sequence[Row]) -> str:
    """Blank unless every run has a schedule."""
    return percent(fmean(map(_gap, rows))) if rows else ""


def _reached(rows: Sequence[Row]) -> str:
    return f"{sum(_gap(row) <= 0 for row in rows)} of {len(rows)}" if rows else ""


def _proved(rows: Sequence[Row]) -> str:
    return f"{sum(row.outcome.status == 'optimal' for row in rows)} of {len(rows)}"
