"""`cpfjsp bottleneck`."""

from typing import TYPE_CHECKING

import typer

from cpfjsp.cli import options, present, studies
from cpfjsp.cli.summary import describe, level_text, levels_text, result_fields, say_present
from cpfjsp.cli.terminal import say, say_json, say_table

if TYPE_CHECKING:
    from cpfjsp.analysis.studies.results import BottleneckStudy
    from cpfjsp.model import Instance

_TABLE = "bottleneck.csv"


def command(
    instance: options.InstanceArgument,
    out: studies.FolderOption = None,
    objective: options.ObjectiveOption = "makespan",
    method: options.MethodOption = "hybrid",
    time_limit: studies.TimeLimitOption = None,
    iterations: options.IterationsOption = None,
    workers: options.WorkersOption = None,
    seed: options.SeedOption = 1,
    warm_start: options.WarmStartOption = None,
    now: present.NowOption = None,
    schedule: present.ScheduleOption = None,
    leftover: present.LeftoverOption = None,
    time_zero: options.StartOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Rank the stages and resources by what one more would gain.

    Each stage in turn gets a machine with the stage's worst durations and changeovers, and each resource
    one more in every shift. A machine without a stage counts as a stage of its own.
    """
    from cpfjsp.analysis.studies.bottlenecks import bottleneck

    plant = options.read_instance(instance, time_zero)
    start = options.read_warm_start(warm_start, plant)
    today = present.read_present(plant, now, schedule, leftover, start)
    studies.check_folder(out, _TABLE)
    with studies.running(method, time_limit, iterations, workers, seed) as settings:
        study = bottleneck(plant, objective, warm_start=start, present=today, **settings)

    outcomes = [gain.outcome for gain in study.stages]
    studies.tell_notes(study.base, outcomes)
    if out:
        studies.save_comparison(out / _TABLE, plant, study.base, outcomes)
    if as_json:
        say_json(_fields(study))
    else:
        say(describe(plant))
        say_present(plant, today)
        _say(plant, study)
    if outcomes[0].result.schedule is None:
        raise typer.Exit(1)


def _fields(study: "BottleneckStudy") -> dict[str, object]:
    return {
        "bottleneck": study.bottleneck,
        "summary": study.summary,
        "judged": study.judged,
        "base": result_fields(study.base),
        "stages": [
            {
                "stage": gain.stage,
                "kind": gain.kind,
                "gain": gain.gain,
                "share": gain.share,
                **studies.outcome_fields(gain.outcome),
            }
            for gain in study.stages
        ],
        "seconds": round(study.seconds, 3),
    }


def _say(plant: "Instance", study: "BottleneckStudy") -> None:
    from cpfjsp.analysis.level_words import level_text as as_objective
    from cpfjsp.model import Objective

    base, goal, judged = (
        study.base,
        Objective.parse(study.base.minimised),
        study.judged or study.base.minimised,
    )
    if base.objective is None:
        say(f"As it is: {base.conflict or 'no schedule was found.'}")
    else:
        bound = level_text(plant, base.minimised, base.lower_bound)
        say(f"As it is: {levels_text(plant, base)}; lower bound {bound}")
    levels, rows = list(map(as_objective, goal.levels)), []
    for gain in study.stages:
        figures = gain.outcome.result.figures
        values = goal.values(figures) if figures else [None] * len(levels)
        share = None if gain.share is None else f"{gain.share:.1%}"
        reached = (level_text(plant, level, value) for level, value in zip(levels, values, strict=True))
        rows.append(
            [gain.stage, *reached, level_text(plant, judged, gain.gain), share, gain.outcome.headline]
        )
    added = "one more in" if any(gain.kind == "resource" for gain in study.stages) else "one more machine in"
    say()
    say_table([added, *levels, f"{judged} saved", "share", "finding"], rows)
    say(f"\n{study.summary}", "bold")
