"""Which stage gains most from one more machine (M. Bak 2022, section 4.3), for any plant."""

from cpfjsp.analysis.arguments import ScheduleSource, require_instance
from cpfjsp.analysis.names import some
from cpfjsp.analysis.scenarios.changes import AddMachine
from cpfjsp.analysis.scenarios.comparison import what_if
from cpfjsp.analysis.scenarios.results import BottleneckStudy, Outcome, StageGain
from cpfjsp.analysis.scenarios.scenario import Scenario
from cpfjsp.analysis.study import OnProgress
from cpfjsp.analysis.times import number_text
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
    on_progress: OnProgress | None = None,
    stop: StopFlag | None = None,
) -> BottleneckStudy:
    """Give each stage in turn one more machine, as slow to run and to change over as the stage's worst.

    A machine without a stage counts as a stage of its own. `time_limit` is for the whole study and
    `iterations` for each solve; the other arguments are those of `what_if`.
    """
    require_instance(instance)
    stages = dict.fromkeys(machine.stage or machine.name for machine in instance.machines)
    comparison = what_if(
        instance,
        [Scenario(name=f"One more in {stage}", changes=(AddMachine(like=stage),)) for stage in stages],
        objective,
        method=method,
        time_limit=time_limit,
        iterations=iterations,
        workers=workers,
        seed=seed,
        warm_start=warm_start,
        on_progress=on_progress,
        stop=stop,
    )
    base = comparison.base
    gains = sorted((_gain(*pair, base) for pair in zip(stages, comparison.outcomes, strict=True)), key=_rank)
    return BottleneckStudy(
        base=base,
        stages=tuple(gains),
        bottleneck=gains[0].stage if gains[0].outcome.verdict == "better" else None,
        summary=_summary(base, gains),
        seconds=comparison.seconds,
    )


def _gain(stage: str, outcome: Outcome, base: Result) -> StageGain:
    if outcome.difference is None:
        return StageGain(stage=stage, gain=None, share=None, outcome=outcome)
    gain = -outcome.difference
    return StageGain(stage=stage, gain=gain, share=gain / (base.objective or 1), outcome=outcome)


def _rank(gain: StageGain) -> tuple[float, ...]:
    result = gain.outcome.result
    return Objective.parse(result.minimised).values(result.figures) if result.figures else (float("inf"),)


def _summary(base: Result, gains: list[StageGain]) -> str:
    best, outcome = gains[0], gains[0].outcome
    if outcome.result.schedule is None:
        return "No schedule was found, even with one more machine in any one stage."
    if all(gain.outcome.verdict == "same" for gain in gains):
        return "No single stage is the bottleneck: it is proved that one more machine gains nothing anywhere."
    if best.gain == 0 and outcome.verdict != "better":
        return "No stage was found to gain from one more machine, but a gain is not ruled out."
    if best.gain is None:
        effect = "gives a schedule where the base has none"
    elif best.gain == 0:
        effect = "improves a later priority"
    else:
        effect = f"lowers {base.minimised} by {number_text(best.gain)} ({best.share:.1%})"
    if outcome.verdict != "better":
        return f"One more machine in {best.stage} {effect}. That is the most, but it may be search noise."
    found = outcome.result.objective or 0
    rivals = [
        gain.stage
        for gain in gains[1:]
        if gain.outcome.result.status != "infeasible" and (gain.outcome.result.lower_bound or 0) <= found
    ]
    lead = f"A machine in {some(rivals)} may gain as much" if rivals else "No other stage can gain as much"
    return f"The bottleneck is {best.stage}: one more machine there {effect}. {lead}."
