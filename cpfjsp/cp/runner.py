"""Runs CP-SAT for a worker: on its clock, open to a stop, and repeatable under an iteration budget."""

import math
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from ortools.sat.python import cp_model

from cpfjsp.errors import SolverError
from metaheuristics.core.goal import INFEASIBLE
from metaheuristics.core.shop import Ints

# CP-SAT's deterministic time runs at about this rate on scheduling models.
_WORK_A_SECOND = 0.4
NO_PRESOLVE = {"cp_model_presolve": False, "cp_model_probing_level": 0, "symmetry_level": 0}


class Host(Protocol):
    """The worker for which a model is solved."""

    rng: np.random.Generator

    @property
    def counts_work(self) -> bool:
        """Whether its budget is one of iterations."""

    def remaining(self) -> float:
        """Seconds."""

    def interruptible(self, interrupt: Callable[[], None]) -> AbstractContextManager[None]: ...


@dataclass(frozen=True)
class Outcome:
    values: Ints | None  # of all variables, in the best solution
    bound: int  # on the objective; INFEASIBLE if there is no solution
    complete: bool  # optimal or infeasible
    core: tuple[int, ...] = ()  # indices of assumptions that cannot all hold


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, on_solution: Callable[[Ints], object]) -> None:
        super().__init__()
        self._on_solution = on_solution

    def on_solution_callback(self) -> None:
        self._on_solution(np.array(self.response_proto.solution, np.int64))


def whole_bound(bound: float) -> int:
    """A bound that CP-SAT gives as a float, rounded so that it stays true beyond 53 bits."""
    if not math.isfinite(bound):
        return 0
    return max(0, math.ceil(bound - 1e-6) if bound < 2**50 else int(bound * (1 - 1e-15)))


def run_cp_sat(
    model: cp_model.CpModel,
    worker: Host,
    seconds: float,
    threads: int = 1,
    on_solution: Callable[[Ints], object] | None = None,
    on_bound: Callable[[int], None] | None = None,
    parameters: Mapping[str, object] | None = None,
) -> Outcome:
    """Solve for about `seconds`, which under an iteration budget are measured in work, not by the clock."""
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers = threads
    settings.random_seed = int(worker.rng.integers(2**31))
    settings.catch_sigint_signal = False
    settings.absolute_gap_limit = 0
    if not worker.counts_work:
        settings.max_time_in_seconds = max(0.0, min(seconds, worker.remaining()))
    else:
        settings.max_time_in_seconds = worker.remaining()
        settings.max_deterministic_time = seconds * _WORK_A_SECOND
    for name, value in (parameters or {}).items():
        setattr(settings, name, value)
    if on_bound is not None:
        solver.best_bound_callback = lambda bound: on_bound(whole_bound(bound))

    with worker.interruptible(solver.stop_search):
        status = solver.solve(model, _Listener(on_solution) if on_solution else None)
    if status == cp_model.MODEL_INVALID:
        raise SolverError(f"CP-SAT rejected a model: {model.validate() or solver.solution_info()}")
    if status == cp_model.INFEASIBLE:
        return Outcome(None, INFEASIBLE, True, tuple(solver.sufficient_assumptions_for_infeasibility()))
    values = None if status == cp_model.UNKNOWN else np.array(solver.response_proto.solution, np.int64)
    bound = whole_bound(solver.best_objective_bound)
    if status == cp_model.OPTIMAL and model.has_objective() and values is not None:
        objective = model.proto.objective
        terms = zip(objective.vars, objective.coeffs, strict=True)
        bound = sum(int(values[at]) * weight for at, weight in terms) + whole_offset(objective.offset)
    return Outcome(values, bound, status == cp_model.OPTIMAL)


def whole_offset(offset: float) -> int:
    return round(offset) if abs(offset) < 2**52 else math.floor(offset - abs(offset) * 1e-15)
