"""Run sets of instances with cpfjsp and, with --peer, with PyJobShop; check every schedule; print a table.

python -m benchmarks.compare DATA 'dsm/*' 'brandimarte/mk0*' --time-limit 10 --peer
"""

import argparse
import csv
import math
import statistics
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.measure import Outcome, Run, run_product
from benchmarks.peer import PEER, PEER_WORKERS, run_peer

COLUMNS = (
    *("instance", "method", "seed", "status", "objective", "bound", "best known", "gap"),
    *("seconds", "first schedule, s", "peak MB", "remark"),
)


@dataclass(frozen=True)
class Reference:
    best: float | None = None
    lower_bound: float | None = None


@dataclass(frozen=True)
class Row:
    name: str  # the instance's path below the data folder
    run: Run
    outcome: Outcome
    reference: Reference

    @property
    def gap(self) -> float | None:
        """How far the objective is above the best known value, as a share of that value."""
        value, best = self.outcome.objective, self.reference.best
        if value is None or best is None or (value and not best):
            return None
        return (value - best) / best if best else 0.0

    @property
    def wrong(self) -> bool:
        """A failed solve, an invalid schedule, or a claim that the best known value refutes."""
        best, outcome = self.reference.best, self.outcome
        refuted = best is not None and (outcome.status == "infeasible" or (outcome.lower_bound or 0) > best)
        return refuted or outcome.status in ("failed", "invalid")


def read_references(path: Path) -> dict[tuple[str, str], Reference]:
    """By instance and objective, from a CSV file with those columns, `best` and `lower_bound`."""
    with path.open(newline="", encoding="utf-8-sig") as file:
        return {
            (row["instance"], row["objective"]): Reference(
                *(float(row[name]) if row.get(name) else None for name in ("best", "lower_bound"))
            )
            for row in csv.DictReader(file)
        }


def find_instances(data: Path, patterns: Iterable[str]) -> list[Path]:
    found: list[Path] = []
    for pattern in patterns:
        matches = sorted(path for path in data.glob(pattern) if path.suffix != ".csv")
        if not matches:
            raise SystemExit(f"Nothing in {data} matches {pattern!r}.")
        found += matches
    return list(dict.fromkeys(found))


def compare(
    data: Path,
    patterns: Iterable[str],
    objective: str = "makespan",
    time_limit: float = 10,
    *,
    methods: Sequence[str] = ("hybrid",),
    seeds: Sequence[int] = (1,),
    workers: int = 2,
    peer_time_limit: float | None = None,
    peer_workers: Sequence[int] = PEER_WORKERS,
    parameters: Mapping[str, object] | None = None,
    reference: Path | None = None,
    checker: Path | None = None,
    memory_cap_mb: float = Run.memory_cap_mb,
) -> Iterator[Row]:
    """Each solve's row as it ends. The peer runs if it has a time limit, with the first seed."""
    table = reference or data / "reference.csv"
    references = read_references(table) if reference or table.exists() else {}
    for path in find_instances(data, patterns):
        name = path.relative_to(data).as_posix()
        known = references.get((name, objective), Reference())
        base = Run(
            path, objective, PEER, time_limit, workers, seeds[0], None, parameters or {}, memory_cap_mb
        )
        for run in (replace(base, method=method, seed=seed) for method in methods for seed in seeds):
            yield Row(name, run, run_product(run, checker), known)
        if peer_time_limit is not None:
            run = replace(base, time_limit=peer_time_limit)
            yield Row(name, run, run_peer(run, checker, peer_workers), known)


def markdown_line(cells: Iterable[object]) -> str:
    return "| " + " | ".join(" ".join(str(cell).replace("|", "\\|").split()) for cell in cells) + " |"


def _cells(row: Row) -> list[object]:
    outcome = row.outcome
    numbers = (
        *((value, ".12g") for value in (outcome.objective, outcome.lower_bound, row.reference.best)),
        (row.gap, ".2%"),
        (outcome.seconds, ".1f"),
        (outcome.first_seconds, ".2f"),
        (outcome.peak_mb, ".0f"),
    )
    remark = outcome.remark or ("the best known value refutes this" if row.wrong else "")
    shown = ("" if value is None else format(value, style) for value, style in numbers)
    return [row.name, row.run.method, row.run.seed, outcome.status, *shown, remark]


def print_table(rows: Iterable[Row]) -> list[Row]:
    """Print rows as they come, and return them."""
    print(markdown_line(COLUMNS), markdown_line(["---"] * len(COLUMNS)), sep="\n", flush=True)
    seen = []
    for row in rows:
        print(markdown_line(_cells(row)), flush=True)
        seen.append(row)
    return seen


def summary_lines(rows: Sequence[Row]) -> Iterator[str]:
    """One line a method."""
    by_method = defaultdict(list)
    for row in rows:
        by_method[row.run.method].append(row)
    peer = {row.name: row.outcome for row in by_method.get(PEER, ()) if row.outcome.status != "skipped"}
    for method, own in by_method.items():
        values = [row.outcome.objective for row in own if row.outcome.objective is not None]
        parts = [
            f"{len(values)} of {len(own)} with a checked schedule",
            f"{sum(row.outcome.status == 'optimal' for row in own)} optimal",
            f"sum {sum(values):.12g}",
        ]
        if gaps := [row.gap for row in own if row.gap is not None]:
            parts.append(f"mean gap {statistics.fmean(gaps):.2%}")
            parts.append(f"{sum(gap <= 0 for gap in gaps)} of {len(gaps)} at or below the best known")
        if peer and method != PEER:
            pairs = [(_value(row.outcome), _value(peer[row.name])) for row in own if row.name in peer]
            better, worse = sum(a < b for a, b in pairs), sum(a > b for a, b in pairs)
            parts.append(f"{better} better than the peer, {len(pairs) - better - worse} equal, {worse} worse")
        if wrong := sum(row.wrong for row in own):
            parts.append(f"{wrong} WRONG")
        yield f"{method}: {', '.join(parts)}."


def _value(outcome: Outcome) -> float:
    return math.inf if outcome.objective is None else outcome.objective


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder of instances")
    parser.add_argument("patterns", nargs="*", default=["*"], help="globs below that folder")
    parser.add_argument("--objective", default="makespan")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--method", action="append", help="repeatable; hybrid by default")
    parser.add_argument("--seeds", type=int, default=1, help="run the seeds 1 to SEEDS")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--peer", action="store_true", help="also run PyJobShop, with 2 and with 8 workers")
    parser.add_argument("--peer-time-limit", type=float, help="implies --peer; --time-limit by default")
    parser.add_argument("--memory-cap", type=float, default=Run.memory_cap_mb, help="MB for each solve")
    parser.add_argument("--reference", type=Path, help="best known values; DATA/reference.csv by default")
    parser.add_argument("--checker", type=Path, help="a script that checks each schedule a second time")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status is 1 if a row is wrong."""
    given = _parser().parse_intermixed_args(arguments)
    rows = compare(
        given.data,
        given.patterns,
        given.objective,
        given.time_limit,
        methods=given.method or ["hybrid"],
        seeds=range(1, given.seeds + 1),
        workers=given.workers,
        peer_time_limit=given.peer_time_limit or (given.time_limit if given.peer else None),
        reference=given.reference,
        checker=given.checker,
        memory_cap_mb=given.memory_cap,
    )
    finished = print_table(rows)
    print("", *summary_lines(finished), sep="\n")
    return int(any(row.wrong for row in finished))


if __name__ == "__main__":
    sys.exit(main())
