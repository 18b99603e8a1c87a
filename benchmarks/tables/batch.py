"""How close `cpfjsp batch` comes to the ideal wall time, in which no core ever waits."""

import csv
import time

import cpfjsp
from benchmarks.bench import Bench, Table, run_command
from cpfjsp.generator import generate
from cpfjsp.solvers.task import available_cores

_SOLVES = 40
_SECONDS = 2


def _timed_batch(*arguments: object) -> float:
    began = time.monotonic()
    run_command("batch", *arguments)
    return time.monotonic() - began


def batch(bench: Bench) -> Table:
    plants, out, limit = bench.scratch / "batch", bench.scratch / "batch-out", _SECONDS * bench.scale
    plants.mkdir()
    for seed in range(_SOLVES):  # large enough that a solve needs all its time
        cpfjsp.write(generate(orders=100, products=10, stages=4, seed=seed), plants / f"plant{seed}")
    _timed_batch(plants / "plant0", "--out", bench.scratch / "batch-warm-up", "--time-limit", limit)
    wall, resumed = (_timed_batch(plants, "--out", out, "--time-limit", limit) for _ in range(2))
    with (out / "results.csv").open(encoding="utf-8-sig") as file:
        # A solve that ends early lowers the ideal; one that overruns does not raise it.
        busy = sum(min(float(row["seconds"]), limit) for row in csv.DictReader(file))
    cores = available_cores()
    ideal = busy / cores
    yield "solves", "cores", "ideal, s", "wall, s", "ratio", "resuming when finished, s"
    yield _SOLVES, cores, f"{ideal:.1f}", f"{wall:.1f}", f"{wall / ideal:.2f}", f"{resumed:.1f}"
