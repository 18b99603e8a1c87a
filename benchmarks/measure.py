"""One solve in a process of its own: timed, its memory measured and capped, and its schedule checked."""

import json
import multiprocessing
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from multiprocessing.connection import Connection
from pathlib import Path

import cpfjsp
from cpfjsp.model import Figures, Instance, Objective, Progress, Schedule
from cpfjsp.model.values import Number

_POLL_SECONDS = 0.1
_GRACE_SECONDS = 180  # for starting, compiling and building a model


@dataclass(frozen=True)
class Run:
    """What to solve, and how."""

    path: Path
    objective: str = "makespan"
    method: str = "hybrid"
    time_limit: float = 10
    workers: int = 2
    seed: int = 1
    warm_start: str | None = None
    parameters: Mapping[str, object] = field(default_factory=dict)
    memory_cap_mb: float = 4000


@dataclass(frozen=True)
class Outcome:
    """`status` is a solver's, or `skipped`, `failed` or `invalid` with the reason in `remark`."""

    status: str
    objective: Number | None = None
    lower_bound: Number | None = None
    seconds: float | None = None
    first_seconds: float | None = None
    peak_mb: float | None = None
    remark: str = ""
    schedule: Schedule | None = None
    figures: Figures | None = None
    history: tuple[Progress, ...] = ()


def run_product(run: Run, checker: Path | None = None) -> Outcome:
    """Solve with cpfjsp and a warm cache. Imports and reading are not timed; loading the cache is."""
    outcome = isolated(_solve, run)
    if outcome.remark == "compiled":  # which distorts the memory, and the next process finds the cache
        outcome = isolated(_solve, run)
    return verified(run, outcome, checker)


def _solve(run: Run) -> Outcome:
    from cpfjsp.solvers.methods.table import find_method
    from metaheuristics.core.compiler.waiting import compile_seconds

    instance, solve = cpfjsp.read(run.path), cpfjsp.solve
    find_method(run.method)
    began = time.monotonic()
    result = solve(
        instance,
        run.objective,
        run.method,
        run.time_limit,
        run.workers,
        run.seed,
        run.warm_start,
        parameters=run.parameters,
    )
    return Outcome(
        result.status,
        result.objective,
        result.lower_bound,
        seconds=time.monotonic() - began - compile_seconds(),
        first_seconds=next((point.seconds for point in result.history if point.objective is not None), None),
        remark="compiled" if compile_seconds() else "",
        schedule=result.schedule,
        history=result.history,
    )


def isolated(solve: Callable[[Run], Outcome], run: Run) -> Outcome:
    """Call `solve` in a fresh process, which is ended if it takes too much memory or time."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_answer, args=(solve, run, sender), daemon=True)
    process.start()
    sender.close()
    give_up = time.monotonic() + 2 * run.time_limit + _GRACE_SECONDS
    try:
        while not receiver.poll(_POLL_SECONDS):
            if (peak := peak_mb(process.pid)) is not None and peak > run.memory_cap_mb:
                return Outcome("unknown", peak_mb=peak, remark="stopped at the memory cap")
            if time.monotonic() > give_up:
                return Outcome("unknown", peak_mb=peak, remark="stopped far past its time limit")
        return receiver.recv()
    except EOFError:
        return Outcome("failed", remark="its process crashed")
    finally:
        process.kill()
        process.join()
        receiver.close()


def _answer(solve: Callable[[Run], Outcome], run: Run, sender: Connection) -> None:
    try:
        outcome = replace(solve(run), peak_mb=peak_mb("self"))
    except cpfjsp.UnsupportedError as error:
        outcome = Outcome("skipped", remark=str(error))
    except cpfjsp.CpfjspError as error:
        outcome = Outcome("failed", remark=str(error))
    sender.send(outcome)


def peak_mb(process: int | str | None) -> float | None:
    """The most memory that a process has held, on Linux. `getrusage` would count its parent's too."""
    try:
        lines = Path(f"/proc/{process}/status").read_text().splitlines()
    except OSError:
        return None
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM")), None)


def verified(run: Run, outcome: Outcome, checker: Path | None) -> Outcome:
    """The outcome with the checker's figures, or marked `invalid` if any check fails."""
    if outcome.schedule is None:
        return outcome
    instance = cpfjsp.read(run.path)
    report = cpfjsp.check(instance, outcome.schedule)
    if report.faults or report.figures is None:
        return Outcome("invalid", remark=str(report.faults[0]))
    value = Objective.parse(run.objective).values(report.figures)[0]
    if outcome.objective is not None and outcome.objective != value:
        return Outcome("invalid", remark=f"it reports {outcome.objective}, but the schedule gives {value}")
    if checker and (objection := _objection(checker, run.path, instance, outcome.schedule, report.figures)):
        return Outcome("invalid", remark=f"{checker.name}: {objection}")
    return replace(outcome, objective=value, figures=report.figures)


def _objection(checker: Path, path: Path, instance: Instance, schedule: Schedule, figures: Figures) -> str:
    """`checker INSTANCE SCHEDULE.csv` must exit with 0 and print the same figures as JSON."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "schedule.csv")
        cpfjsp.write_schedule(instance, schedule, file)
        answer = subprocess.run([sys.executable, checker, path, file], capture_output=True, text=True)
    if answer.returncode:
        return (answer.stdout + answer.stderr).strip().rpartition("\n")[2] or "rejected"
    return "" if json.loads(answer.stdout) == dict(figures) else f"other figures, {answer.stdout.strip()}"
