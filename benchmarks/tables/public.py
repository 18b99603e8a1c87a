"""Quality in a given time on the public sets: against published values, own bounds and PyJobShop."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean, median

from benchmarks.bench import Bench, Table, above, bound, label, number, percent, shown, value, worst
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
# Each has a name, its instances, the objective and the seconds.
_LINES = (
    ("hybrid flow shops", "hybrid-flow/*", "makespan", 10),
    ("flow shops with changeovers", "flow-setups/*", "makespan", 10),
    ("unrelated parallel machines", "parallel/*", "makespan", 10),
    ("one machine with changeovers", "weighted-tardiness/*", "tardiness", 10),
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
    yield "instance", "cpfjsp", "its bound", "PyJobShop"
    for name, rows in _by_instance(bench.rows("no-wait/*", "makespan", 10, 10)).items():
        own, other = _sides(rows)
        yield label(name), shown(own), number(bound(own)), shown(other)


def lines(bench: Bench) -> Table:
    yield (
        "set",
        "mean gap",
        "median gap",
        "worst",
        "least bound, of best known",
        "PyJobShop's median gap",
        "behind it",
    )
    for name, pattern, objective, seconds in _LINES:
        everything = bench.rows(pattern, objective, seconds, seconds)
        own, other = _sides(everything)
        gaps, theirs = list(map(_gap, own)), percent(median(map(_gap, other))) if other else ""
        least = min(bound([row]) / best for row in own if (best := row.reference.best))
        summary = (percent(summarise(gaps)) for summarise in (fmean, median, max))
        yield name, *summary, percent(least), theirs, _behind(everything)


def job_shops(bench: Bench) -> Table:
    yield "instance", "limit, s", "best known", "cpfjsp", "gap", "its bound", "seconds", "PyJobShop"
    for seconds, names in _JOB_SHOPS.items():
        for name in names:
            own, other = _sides(bench.rows(f"jobshop/{name}.*", "makespan", seconds, seconds))
            best, taken = number(own[0].reference.best or math.inf), worst(own, "seconds", ".1f")
            yield name, seconds, best, shown(own), _mean_gap(own), number(bound(own)), taken, shown(other)


def _behind(rows: Sequence[Row]) -> str:
    """On how many instances the peer's value is below our mean."""
    pairs = [_sides(own) for own in _by_instance(rows).values()]
    losses = [fmean(map(value, own)) > value(other[0]) for own, other in pairs if other]
    return f"{sum(losses)} of {len(losses)}" if losses else ""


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
