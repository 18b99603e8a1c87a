"""`cpfjsp bottleneck`."""

from typing import TYPE_CHECKING

import typer

from cpfjsp.cli import options, studies
from cpfjsp.cli.summary import describe, result_fields
from cpfjsp.cli.terminal import cell_text, say, say_json, say_table

if TYPE_CHECKING:
    from cpfjsp.analysis.scenarios.results import BottleneckStudy, StageGain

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
    time_zero: options.StartOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Rank the stages and resources by what one more would gain.

    Each stage in turn gets a machine with the stage's worst durations and changeovers, and each resource
    one more in every shift. A machine without a stage counts as a stage of its own.
    """
    from cpfjsp.analysis.scenarios.bottlenecks import bottleneck

    plant = options.read_instance(instance, time_zero)
    start = options.read_warm_start(warm_start, plant)
    studies.check_folder(out, _TABLE)
    with studies.running(method, time_limit, iterations, workers, seed) as settings:
        study = bottleneck(plant, objective, warm_start=start, **settings)

    outcomes = [gain.outcome for gain in study.stages]
    studies.tell_notes(study.base, outcomes)
    if out:
        studies.save_comparison(out / _TABLE, plant, study.base, outcomes)
    if as_json:
        say_json(_fields(study))
    else:
        say(describe(plant))
        _say(study)
    if outcomes[0].result.schedule is None:
        raise typer.Exit(1)


def _fields(study: "BottleneckStudy") -> dict[str, object]:
    return {
        "bottleneck": study.bottleneck,
        "summary": study.summary,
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


def _say(study: "BottleneckStudy") -> None:
    base = study.base
    if base.objective is None:
        say(f"As it is: {base.conflict or 'no schedule was found.'}")
    else:
        value, bound = cell_text(base.objective), cell_text(base.lower_bound)
        say(f"As it is: {base.minimised} {value}, lower bound {bound}")
    say()
    added = "one more in" if any(gain.kind == "resource" for gain in study.stages) else "one more machine in"
    say_table([added, base.minimised, "gain", "share", "proved gain"], map(_row, study.stages))
    say(f"\n{study.summary}", "bold")


def _row(gain: "StageGain") -> list[object]:
    outcome = gain.outcome
    if outcome.at_most is None or outcome.at_least is None:
        return [gain.stage, outcome.result.objective, None, None, outcome.summary]
    proved = " to ".join(dict.fromkeys(cell_text(-end) for end in (outcome.at_most, outcome.at_least)))
    return [gain.stage, outcome.result.objective, gain.gain, f"{gain.share:.1%}", proved]
