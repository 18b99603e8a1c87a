"""What every table needs: its instances, public or generated, and checked solves of them."""

import math
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

import cpfjsp
from benchmarks.compare import Row, compare
from benchmarks.peer import PEER, PEER_WORKERS
from cpfjsp.model import Instance

Table = Iterator[Sequence[object]]  # the header first

_LINE = "--products 20 --stages 4 --machines 4"
_WORKSHOP = "--with shifts,holidays,quantities,speeds,setups,unlimited,graphs,links,overlap,resources"
_PROCESS = "--with shifts,off_shift,holds,crews,initial_product,min_wait"
# The options of `cpfjsp generate` for each plant.
GENERATED = {
    "medium": "--orders 100 --products 10 --stages 4",
    "large": f"--orders 500 {_LINE}",
    "huge": f"--orders 5000 {_LINE}",
    "medium-limits": "--orders 100 --products 10 --stages 4 --with all",
    "large-limits": f"--orders 500 {_LINE} --with all",
    "large-shifts": f"--orders 500 {_LINE} --with shifts",
    "machine-shop": f"--orders 150 --products 10 --stages 4 {_WORKSHOP}",
    "workshop-300": f"--orders 82 --products 10 --stages 4 {_WORKSHOP}",
    "workshop-2000": f"--orders 570 {_LINE} {_WORKSHOP}",
    "large-machine-shop": f"--orders 1500 {_LINE} {_WORKSHOP}",
    "vessels": f"--orders 100 --products 10 --stages 4 {_PROCESS}",
    "large-vessels": f"--orders 1000 {_LINE} {_PROCESS}",
    "to-order": "--orders 5000 --stages 5 --make-to-order",
    "huge-to-order": "--orders 50000 --stages 5 --make-to-order",
}
COMMAND = (sys.executable, "-m", "cpfjsp")


class BenchmarkError(Exception):
    """A table cannot be finished, or a result in it is wrong."""


@dataclass(frozen=True)
class Bench:
    """An instance is named by its key in GENERATED, or by its path below `data`."""

    data: Path
    scratch: Path
    checker: Path | None = None
    seeds: int = 1
    scale: float = 1  # of every time limit
    peer_workers: tuple[int, ...] = PEER_WORKERS

    def path(self, name: str) -> Path:
        if name not in GENERATED:
            return self.data / name
        path = self.scratch / f"{name}.json"
        if not path.exists():
            run_command("generate", path, *GENERATED[name].split())
        return path

    def read(self, name: str) -> Instance:
        return cpfjsp.read(self.path(name))

    def rows(
        self, pattern: str, objective: str, seconds: float, peer_seconds: float = 0, **options: Any
    ) -> list[Row]:
        """A row for each instance, method and seed, which also goes to standard error."""
        is_generated = pattern in GENERATED
        folder, pattern = (self.scratch, self.path(pattern).name) if is_generated else (self.data, pattern)
        if not any(folder.glob(pattern)):
            raise BenchmarkError(f"nothing in {folder} matches {pattern!r}")
        settings = {
            "seeds": range(1, self.seeds + 1),
            "checker": None if is_generated else self.checker,
            "peer_time_limit": peer_seconds * self.scale if peer_seconds and self.peer_workers else None,
            "peer_workers": self.peer_workers,
        }
        return [
            _logged(row)
            for row in compare(folder, [pattern], objective, seconds * self.scale, **settings | options)
        ]


def _logged(row: Row) -> Row:
    run, got = row.run, row.outcome
    print(
        f"{row.name}, {run.objective}, {run.method}, seed {run.seed}: {got.status} {got.objective},",
        f"bound {got.lower_bound}, {got.seconds or 0:.1f} s. {got.remark}",
        file=sys.stderr,
        flush=True,
    )
    if row.wrong and run.method != PEER:
        raise BenchmarkError(f"{row.name}: wrong result. {got.remark or 'The best known value refutes it.'}")
    return row


def run_command(*arguments: object) -> None:
    if (run := subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True)).returncode:
        raise BenchmarkError(run.stderr.strip())


def step_count(plant: Instance) -> int:
    recipes = plant.recipes()
    return sum(len(recipes[order.product]) - order.from_step + 1 for order in plant.orders)


def label(name: str) -> str:
    return Path(name).stem


def value(row: Row) -> float:
    return math.inf if row.outcome.objective is None else row.outcome.objective


def middle(rows: Sequence[Row]) -> Row:
    """The median run: by objective, and then by the time that it took. Of two, the worse."""
    return sorted(rows, key=lambda row: (value(row), row.outcome.seconds or 0))[len(rows) // 2]


def bound(rows: Iterable[Row]) -> float:
    return fmean(row.outcome.lower_bound or 0 for row in rows)


def number(amount: float) -> str:
    return f"{amount:,.2f}".rstrip("0").removesuffix(".") if math.isfinite(amount) else "none"


def percent(share: float) -> str:
    if not math.isfinite(share):
        return ""
    return f"{share:.2%}" if share <= 1 else "over 100%"


def above(amount: float, base: float) -> float:
    """As a share of `base`."""
    return amount / base - 1 if base else math.inf if amount else 0


def shown(rows: Sequence[Row]) -> str:
    """The mean over seeds, with a `*` if each is proved optimal."""
    if not rows:
        return ""
    if unusable := {row.outcome.status for row in rows} & {"skipped", "failed", "invalid"}:
        return min(unusable)
    return number(fmean(map(value, rows))) + "*" * all(row.outcome.status == "optimal" for row in rows)


def worst(rows: Iterable[Row], field: str, style: str) -> str:
    """The largest of an outcome's times or memory over seeds."""
    amounts = [getattr(row.outcome, field) for row in rows]
    return "none" if None in amounts else format(max(amounts), style)


def constructed(rows: Iterable[Row]) -> str:
    """The objective before any search, as a mean over seeds."""
    starts = (
        [
            at.objective
            for at in row.outcome.history
            if at.source == "construction" and at.objective is not None
        ]
        for row in rows
    )
    return number(fmean(min(own, default=math.inf) for own in starts))
