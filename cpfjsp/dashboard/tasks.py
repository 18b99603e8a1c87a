"""What the worker is asked to do. Solvers are imported on use, so the page's process never loads them."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any, Literal, TypeVar

from cpfjsp.analysis.progress import StudyProgress
from cpfjsp.analysis.replan.past.contradictions import AMEND
from cpfjsp.analysis.replan.results import Present, Replan
from cpfjsp.dashboard.worker import Channel
from cpfjsp.dashboard.workspace import Entrant
from cpfjsp.errors import CpfjspError, InputError, Problem
from cpfjsp.model import Instance, Objective, Progress, Result, Schedule, check
from cpfjsp.solvers.task import Options

BEST = "Best schedule"
_REPLAN_FIRST = Problem("Press Solve or Replan first, which fit the plant to the steps that have run")

Outcome = TypeVar("Outcome", bound=Result | Replan)
StudyName = Literal["comparison.what_if", "bottlenecks.bottleneck", "tradeoffs.tradeoff", "promises.promise"]


def solve(
    channel: Channel, plant: Instance, objective: str, options: Options, present: Present | None = None
) -> Result | Replan:
    """Solve, and report each better value and, now and then, the schedule itself.

    With a `present` its past is kept, and the outcome is a Replan.
    """
    from cpfjsp.analysis.replan.replanning import solve_onward
    from cpfjsp.solvers import engine

    began, history, report = time.monotonic(), list[Progress](), _reporter(channel, BEST)

    def on_progress(progress: Progress) -> None:
        history.append(progress)
        report(progress)

    def on_schedule(schedule: Schedule) -> None:
        report = check(plant, schedule)
        if (figures := report.figures) is None or report.faults:  # valid only for the amended plant
            return
        preview = Result(
            status="feasible",
            method=options.method,
            minimised=objective,
            seconds=time.monotonic() - began,
            schedule=schedule,
            objective=Objective.parse(objective).values(figures)[0],
            lower_bound=history[-1].lower_bound if history else None,
            figures=figures,
            history=tuple(history),
        )
        channel.send("preview", preview)

    live = replace(options, on_progress=on_progress, on_schedule=on_schedule, stop=channel.stop)
    if present is not None:
        return solve_onward(plant, Objective.parse(objective), live, present)
    return explained(plant, engine.run(plant, objective, live))


def explained(plant: Instance, result: Outcome) -> Outcome:
    from cpfjsp.analysis.explain.explanation import explain

    if isinstance(result, Replan) or result.schedule is None or result.explanation is not None:
        return result
    return result.model_copy(update={"explanation": explain(plant, result.schedule)})


def replan(channel: Channel, **arguments: Any) -> Replan:
    from cpfjsp.analysis.replan import replanning

    return replanning.replan(**arguments, amend=True, stop=channel.stop, on_progress=_reporter(channel, BEST))


def study(channel: Channel, name: StudyName, **arguments: Any) -> Any:
    module, _, function = name.partition(".")
    run = getattr(import_module(f"cpfjsp.analysis.studies.{module}"), function)
    try:
        return run(**arguments, stop=channel.stop, on_progress=partial(channel.send, "study"))
    except InputError as error:
        raise InputError(_REPLAN_FIRST if own.cause == AMEND else own for own in error.problems) from None


def race(channel: Channel, plant: Instance, objective: str, entries: Mapping[str, Options]) -> list[Entrant]:
    """One after another, so that each method has the whole computer. A method that fails is only listed."""
    from cpfjsp.solvers import engine

    entrants = []
    for at, (label, options) in enumerate(entries.items()):
        if channel.stop.is_set():
            break
        channel.send("study", StudyProgress(task=label, fraction=at / len(entries), seconds=0))
        live = replace(options, on_progress=_reporter(channel, label), stop=channel.stop)
        try:
            entrants.append(Entrant(label=label, result=engine.run(plant, objective, live)))
        except CpfjspError as error:
            entrants.append(Entrant(label=label, refusal=str(error)))
    return entrants


def _reporter(channel: Channel, label: str) -> Callable[[Progress], None]:
    return lambda progress: channel.send("progress", (label, progress))
