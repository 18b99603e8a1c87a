"""Which stage or resource gains most from one more of its kind (after M. Bak 2022, section 4.3)."""

from cpfjsp.analysis.arguments import ScheduleSource, require_instance
from cpfjsp.analysis.level_words import level_text
from cpfjsp.analysis.names import some
from cpfjsp.analysis.replan.results import Present
from cpfjsp.analysis.scenarios.changes import AddMachine, ChangeCapacity
from cpfjsp.analysis.scenarios.scenario import Scenario
from cpfjsp.analysis.studies.comparison import what_if
from cpfjsp.analysis.studies.results import BottleneckStudy, Outcome, StageGain
from cpfjsp.analysis.studies.study import OnProgress
from cpfjsp.analysis.studies.verdicts import first_difference, minus
from cpfjsp.errors import InputError
from cpfjsp.model import Instance, Objective, Result
from cpfjsp.solvers.task import StopFlag


def bottleneck(
    instance: Instance,
    objective: str | Objective = "makespan",
    *,
    method: str = "hybrid",
    time_limit: float | None = 30,
    iterations: int | None = None,
    workers: int | None = None,
    seed: int = 1,
    warm_start: ScheduleSource | None = None,
    present: Present | None = None,
    on_progress: OnProgress | None = None,
    stop: StopFlag | None = None,
) -> BottleneckStudy:
    """Give each stage in turn one more machine, as slow to run and to change over as the stage's worst.

    Each resource that something needs gets one more too. A machine without a stage counts as a stage of its
    own, and unlimited ones are left out. `time_limit` is for the whole study and `iterations` for each solve;
    the other arguments are those of `what_if`.
    """
    require_instance(instance)
    stages = dict.fromkeys(
        machine.stage or machine.name for machine in instance.machines if not machine.unlimited
    )
    scenarios = [Scenario(name=f"One more in {stage}", changes=(AddMachine(like=stage),)) for stage in stages]
    resources = _needed_resources(instance)
    for name in resources:
        scenarios.append(Scenario(name=f"One more {name}", changes=(ChangeCapacity(resource=name, by=1),)))
    if not scenarios:
        raise InputError(
            "the plant can have no bottleneck: its machines are unlimited, and need no resources"
        )
    comparison = what_if(
        instance,
        scenarios,
        objective,
        method=method,
        time_limit=time_limit,
        iterations=iterations,
        workers=workers,
        seed=seed,
        warm_start=warm_start,
        present=present,
        on_progress=on_progress,
        stop=stop,
    )
    base = comparison.base
    outcomes = zip([*stages, *resources], comparison.outcomes, strict=True)
    goal = Objective.parse(base.minimised)
    level = first_difference(goal, base, (outcome.result for outcome in comparison.outcomes))
    gains = sorted((_gain(name, name in stages, own, base, level) for name, own in outcomes), key=_rank)
    return BottleneckStudy(
        base=base,
        stages=tuple(gains),
        bottleneck=gains[0].stage if gains[0].outcome.verdict == "better" else None,
        summary=_summary(gains),
        judged=level_text(goal.levels[level]),
        seconds=comparison.seconds,
    )


def _needed_resources(instance: Instance) -> list[str]:
    recipes, needs = instance.recipes(), {machine.changeover_needs for machine in instance.machines}
    for product in {order.product for order in instance.orders} if instance.resources else ():
        needs.update(way.needs for step in recipes[product] for way in step.all_ways())
    needed = {name for own in needs for name, _ in own}
    return [resource.name for resource in instance.resources if resource.name in needed]


def _gain(name: str, is_stage: bool, outcome: Outcome, base: Result, level: int) -> StageGain:
    gain = share = None
    if base.figures and outcome.result.figures:
        goal = Objective.parse(base.minimised)
        before = goal.values(base.figures)[level]
        gain = minus(before, goal.values(outcome.result.figures)[level])
        share = gain / (before or 1)
    return StageGain(
        stage=name, gain=gain, share=share, outcome=outcome, kind="stage" if is_stage else "resource"
    )


def _rank(gain: StageGain) -> tuple[float, ...]:
    result = gain.outcome.result
    return Objective.parse(result.minimised).values(result.figures) if result.figures else (float("inf"),)


def _summary(gains: list[StageGain]) -> str:
    best, outcome = gains[0], gains[0].outcome
    has_resources = any(gain.kind == "resource" for gain in gains)
    place, more = ("stage or resource", "one more") if has_resources else ("stage", "one more machine")
    if outcome.result.schedule is None:
        return f"No schedule was found, even with {more} in any one {place}."
    if all(gain.outcome.verdict == "same" for gain in gains):
        return f"No single {place} is the bottleneck: it is proved that {more} gains nothing anywhere."
    if outcome.judged_difference == 0 and outcome.spread is None and outcome.verdict != "same":
        return f"The time was too short to tell whether any {place} gains from {more}. Allow more time."
    if outcome.judged_difference == 0:
        return f"No {place} was found to gain from {more}. {outcome.summary}"
    added = f"machine in {best.stage}" if best.kind == "stage" else best.stage
    if outcome.verdict != "better":
        level = [gain.stage for gain in gains[1:] if _rank(gain) == _rank(best)]
        tie = f" So does one more in {some(level)}." if level else ""
        return f"One more {added} gains most.{tie} {outcome.summary}"
    rivals = [gain.stage for gain in gains[1:] if _may_match(gain.outcome, best)]
    rival = "One more in" if has_resources else "A machine in"
    lead = f"{rival} {some(rivals)} may gain as much" if rivals else f"No other {place} can gain as much"
    return f"The bottleneck is {best.stage}: one more {added} gains most. {outcome.summary} {lead}."


def _may_match(rival: Outcome, best: StageGain) -> bool:
    """Only the first level has a lower bound."""
    result, goal = rival.result, Objective.parse(rival.result.minimised)
    if result.status == "optimal" and result.figures:
        return goal.values(result.figures) <= _rank(best)
    return result.status != "infeasible" and (result.lower_bound or 0) <= (best.outcome.result.objective or 0)
