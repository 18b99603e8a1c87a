"""The papers' methods beside what the papers report."""

import threading
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import cpfjsp
from benchmarks.bench import Bench, Table
from cpfjsp.model import Instance, OperatorStatistics, Progress, Result
from metaheuristics.papers.operators import OPERATORS
from metaheuristics.papers.weights import TERMS

# Makespan and seconds, from dsm00 on. Bak 2022, Figure 18.
BAK = (
    *((25, 3.8), (42, 5.7), (60, 8.9), (74, 11.1), (87, 14.9), (98, 20), (117, 23.8), (129, 29.4)),
    *((138, 36.7), (151, 44.1), (166, 52.3), (185, 63.2), (190, 72.5), (210, 89.2), (225, 109.1)),
    *((239, 124.3), (246, 139.5), (259, 162.3), (273, 191.4), (285, 224.3)),
)
# Numan 2022, Table 2, q0 = 0.9.
NUMAN = (
    *((23, 0.1), (34.7, 0.4), (44.7, 1.3), (56, 4.3), (65, 6.9), (78, 9), (90.3, 17.7), (100.7, 26.8)),
    *((112.3, 29.8), (123.3, 51.6), (135.3, 71.4), (147, 71), (159.3, 113.9)),
)
# From mk01 on: Meng et al. 2017, Table 1, and the best known makespans, all but mk10's proved optimal.
MENG = (37, 26, 203, 59, 172, 56, 139, 523, 307, 197)
BEST_KNOWN = (40, 26, 204, 60, 172, 57, 139, 523, 307, 193)
# Van Eijmeren 2022, section 4.2: each term's rank by the harm of switching it off.
RANKS = {
    "makespan": ("1", "6", "5", "3", "2", "4", "unused"),
    "tardiness": ("1", "minor", "minor", "minor", "minor", "2 or 3", "2 or 3"),
}

HEURISTICS = tuple(OPERATORS)
_OBJECTIVES = tuple(RANKS)
_WARM_INSTANCES = ("dsm/dsm04", "dsm/dsm19")
_OPERATOR_CASES = (
    ("dsm/dsm19", "makespan"),
    ("dsm/dsm09", "tardiness"),
    ("brandimarte/mk10.fjs", "makespan"),
)


def _solve(bench: Bench, name: str, method: str, seconds: float, workers: int = 1, **options: Any) -> Result:
    limit = seconds * bench.scale
    return cpfjsp.solve(bench.read(name), method=method, time_limit=limit, workers=workers, **options)


def _load(bench: Bench, *methods: str) -> None:
    """Loading compiled code takes a few tenths of a second, which would fall on the first row alone."""
    for method in methods:
        _solve(bench, _dsm(0), method, 60 / bench.scale, iterations=1)


def _dsm(number: int) -> str:
    return f"dsm/dsm{number:02}"


def _value(result: Result) -> float:
    return float("inf") if result.objective is None else result.objective


def _twentieth(seconds: float) -> float:
    return max(1, seconds / 20)


def papers(bench: Bench) -> Table:
    """Makespans on the papers' instances, theirs beside ours."""
    _load(bench, *HEURISTICS)
    yield (
        *("instance", "Bak (s)", "`annealing` (s)", "Numan (s)", "`ants` (s)"),
        *("`tabu`: start, end", "`dispatch`", "`global-selection`"),
    )
    for number, (bak, bak_seconds) in enumerate(BAK):
        name, limit = _dsm(number), _twentieth(bak_seconds)
        annealed = _value(_solve(bench, name, "annealing", limit))
        cells = [Path(name).name, f"{bak} ({bak_seconds})", f"{annealed} ({limit * bench.scale:.1f})", "", ""]
        if number < len(NUMAN):
            numan, limit = NUMAN[number][0], _twentieth(NUMAN[number][1])
            ants = fmean(_value(_solve(bench, name, "ants", limit, seed=seed)) for seed in (1, 2, 3))
            cells[3:] = f"{numan:.1f} ({NUMAN[number][1]})", f"{ants:.1f} ({limit * bench.scale:.1f})"
        tabu = _solve(bench, name, "tabu", 2)
        greedy = (_solve(bench, name, method, 60).objective for method in ("dispatch", "global-selection"))
        yield *cells, f"{tabu.history[0].objective}, {tabu.objective}", *greedy


def genetic(bench: Bench) -> Table:
    """Makespans on Brandimarte's instances, Meng's beside ours."""
    _load(bench, "genetic")
    yield "instance", "best known", "Meng", "`genetic`", "gap"
    gaps = []
    for number, (best, meng) in enumerate(zip(BEST_KNOWN, MENG, strict=True), 1):
        ours = _evolve(bench, f"brandimarte/mk{number:02}.fjs", best if number < len(MENG) else 0)
        gaps.append(ours / best - 1)
        yield f"mk{number:02}", best, meng, ours, f"{gaps[-1]:.1%}"
    yield "mean", "", "", "", f"{fmean(gaps):.2%}"


def _evolve(bench: Bench, name: str, optimum: int) -> float:
    """Ends at a proved optimum, since the rest of the time could change nothing."""
    stop = threading.Event()

    def watch(progress: Progress) -> None:
        if progress.objective == optimum:
            stop.set()

    return _value(_solve(bench, name, "genetic", 30, on_progress=watch, stop=stop))


def dispatch_study(instance: Instance, objective: str) -> list[float]:
    """What a whole grid of `dispatch` reaches with all its terms, and then without each of 1 to 7."""
    settings = [{}, *({f"w{term + 1}": 0} for term in range(len(TERMS)))]
    return [_value(cpfjsp.solve(instance, objective, "dispatch", 600, parameters=own)) for own in settings]


def terms(bench: Bench) -> Table:
    """What switching off each dispatching term costs, as a mean over van Eijmeren's Set 1."""
    instances = [bench.read(_dsm(number)) for number in range(len(NUMAN))]
    columns = [[f"{term} {name}" for term, name in enumerate(TERMS, 1)]]
    for objective in _OBJECTIVES:
        studies = [dispatch_study(instance, objective) for instance in instances]
        losses = [fmean(own[term] - own[0] for own in studies) for term in range(1, len(TERMS) + 1)]
        ranks = [str(1 + sum(other > loss for other in losses)) for loss in losses]
        columns += [[f"{loss:+.1f}" for loss in losses], ranks, list(RANKS[objective])]
    yield ("term switched off", *(text for name in _OBJECTIVES for text in (name, "rank", "paper's rank")))
    yield from zip(*columns, strict=True)


def warm(bench: Bench) -> Table:
    """`cpsat` cold, and warm-started by each method. In brackets: what the method handed over."""
    _load(bench, *HEURISTICS)
    yield ("start", *(Path(name).name for name in _WARM_INSTANCES))
    for start in (None, *HEURISTICS):
        cells = [_warm_cell(bench, name, start) for name in _WARM_INSTANCES]
        yield f"`{start}`" if start else "cold", *cells


def _warm_cell(bench: Bench, name: str, start: str | None) -> str:
    runs = [
        _solve(bench, name, "cpsat", 10, 2, seed=seed + 1, warm_start=start) for seed in range(bench.seeds)
    ]
    # Where CP-SAT finds nothing, the product falls back on a constructive schedule, which is not CP-SAT's.
    if any(run.objective is None or "construction" in {at.source for at in run.history} for run in runs):
        return "none"
    reached = f"{fmean(map(_value, runs)):.4g}"
    if start is None:
        return reached
    handed = (min(at.objective or 0 for at in run.history if at.source in (start, "start")) for run in runs)
    return f"{reached} ({fmean(handed):.4g})"


def destroy(bench: Bench) -> Table:
    """Each destroy operator's gain in the objective per second of `lns`, with its improvements and calls."""
    cases: list[dict[str, list[OperatorStatistics]]] = []
    for name, objective in _OPERATOR_CASES:
        cases.append(defaultdict(list))
        for seed in range(bench.seeds):
            for own in _solve(bench, name, "lns", 20, 2, objective=objective, seed=seed + 1).operators:
                cases[-1][own.name].append(own)
    yield ("operator", *(f"{Path(name).stem} {objective}" for name, objective in _OPERATOR_CASES))
    for operator in dict.fromkeys([*HEURISTICS, *sorted(name for case in cases for name in case)]):
        label = f"`{operator}`" if operator in HEURISTICS else operator
        yield label, *(gain_cell(case[operator]) for case in cases)


def gain_cell(runs: Sequence[OperatorStatistics]) -> str:
    if not (seconds := sum(run.seconds for run in runs)):
        return "not called"
    improvements, calls = sum(run.improvements for run in runs), sum(run.calls for run in runs)
    return f"{sum(run.gain for run in runs) / seconds:.1f} ({improvements}/{calls})"
