"""Solves the big-M model in a process of its own, since MathOpt can neither stop nor watch HiGHS.

HiGHS appends each better solution to a file, so what it has found survives when the process is ended.
"""

import math
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
from ortools.math_opt.python import mathopt  # type: ignore[import-untyped]

from cpfjsp.errors import SolverError
from cpfjsp.solvers.methods.milp.model import BigM
from metaheuristics.core.goal import Goal
from metaheuristics.core.shop import Floats, Ints, Shop

_JOB, _SOLUTIONS, _OUTCOME, _LOG = "job", "solutions", "outcome", "log"
_MOST_INT = 2**31 - 1
_A_YEAR = 3.2e7


class Job(NamedTuple):
    shop: Shop
    goal: Goal
    horizon: int
    hint: tuple[Ints, Ints, Ints] | None  # machine, start and end, by step
    deadline: float  # by `time.time`, which both processes share
    nodes: int | None
    threads: int
    seed: int


class Outcome(NamedTuple):
    """`values` are those of the model's `runs` and `start`. `bound` is infinite if it has no solution."""

    values: Floats | None
    bound: float


class Process:
    """The caller's side of a running job."""

    def __init__(self, job: Job, folder: Path, child: subprocess.Popen[bytes]) -> None:
        self._columns, self._folder, self._child = (
            2 * int((job.shop.stop_way - job.shop.first_way).sum()),
            folder,
            child,
        )
        self._solutions_read = 0

    def has_ended(self, patience: float) -> bool:
        try:
            self._child.wait(patience)
        except subprocess.TimeoutExpired:
            return False
        return True

    def new_solutions(self) -> Iterator[Floats]:
        """Each is a line "# Columns -N", then N lines that end in a value and its column."""
        path = self._folder / _SOLUTIONS
        blocks = path.read_text().split("# Columns")[1:] if path.exists() else []
        for block in blocks[self._solutions_read :]:
            lines = block.split("\n")[:-1]
            if not lines or len(lines) <= (count := abs(int(lines[0]))):
                return  # still being written
            values = np.zeros(self._columns)
            for *_, value, column in map(str.split, lines[1 : count + 1]):
                if int(column) < self._columns:
                    values[int(column)] = float(value)
            self._solutions_read += 1
            yield values

    def outcome(self) -> Outcome:
        if self._child.returncode != 0:
            *_, last = (self._folder / _LOG).read_text(errors="replace").strip().split("\n")
            raise SolverError(f"HiGHS failed with exit code {self._child.returncode}. {last}".strip())
        return Outcome(*pickle.loads((self._folder / _OUTCOME).read_bytes()))


@contextmanager
def started(job: Job) -> Iterator[Process]:
    """Run `job` until the block is left."""
    with tempfile.TemporaryDirectory(prefix="cpfjsp-") as name, Path(name, _LOG).open("wb") as log:
        Path(name, _JOB).write_bytes(pickle.dumps(tuple(job)))
        with subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, name],
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            start_new_session=True,  # Ctrl-C is the caller's to handle
        ) as child:
            try:
                yield Process(job, Path(name), child)
            finally:
                child.kill()


def _solve(job: Job, solutions: Path) -> Outcome:
    big_m = BigM(job.shop, job.goal, job.horizon)
    hints = [] if job.hint is None else [big_m.hint(*job.hint)]
    parameters = mathopt.SolveParameters(
        time_limit=timedelta(seconds=min(_A_YEAR, max(0.0, job.deadline - time.time()))),
        node_limit=job.nodes and min(job.nodes, _MOST_INT),
        random_seed=job.seed,
        relative_gap_tolerance=0,
    )
    parameters.highs.int_options["threads"] = job.threads
    parameters.highs.bool_options["mip_improving_solution_save"] = True
    parameters.highs.bool_options["mip_improving_solution_report_sparse"] = True
    parameters.highs.string_options["mip_improving_solution_file"] = str(solutions)
    result = mathopt.solve(
        big_m.model,
        mathopt.SolverType.HIGHS,
        params=parameters,
        model_params=mathopt.ModelSolveParameters(solution_hints=hints),
    )
    # Every variable is bounded, so the model cannot be unbounded.
    reasons = mathopt.TerminationReason
    if result.termination.reason in (reasons.INFEASIBLE, reasons.INFEASIBLE_OR_UNBOUNDED):
        return Outcome(None, math.inf)
    values = None
    if result.has_primal_feasible_solution():
        values = np.array(result.variable_values([*big_m.runs.values(), *big_m.start.values()]))
    return Outcome(values, result.termination.objective_bounds.dual_bound)


def _end_with_the_caller() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _main(folder: Path) -> None:
    threading.Thread(target=_end_with_the_caller, daemon=True).start()
    outcome = _solve(Job(*pickle.loads((folder / _JOB).read_bytes())), folder / _SOLUTIONS)
    (folder / _OUTCOME).write_bytes(pickle.dumps(tuple(outcome)))


if __name__ == "__main__":
    _main(Path(sys.argv[1]))
