"""`cpfjsp what-if`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cpfjsp.cli import options, present, studies
from cpfjsp.cli.change_flags import takes_changes
from cpfjsp.cli.summary import describe, figure_text, level_text, result_fields, say_present
from cpfjsp.cli.terminal import say, say_json, say_table, tell
from cpfjsp.errors import InputError

if TYPE_CHECKING:
    from cpfjsp.analysis.scenarios.changes import Change
    from cpfjsp.analysis.scenarios.scenario import Scenario
    from cpfjsp.analysis.studies.results import Comparison
    from cpfjsp.model import Instance

_TABLE = "what-if.csv"


@takes_changes
def command(
    instance: options.InstanceArgument,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[SCENARIO]...", help="Scenario files (.json).")
    ] = None,
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="What to call the scenario that the flags make."),
    ] = None,
    save_scenario: Annotated[
        Path | None,
        typer.Option(
            "--save-scenario", metavar="FILE", help="Save the scenario that the flags make (.json)."
        ),
    ] = None,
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
    out: studies.FolderOption = None,
    time_zero: options.StartOption = None,
    as_json: options.JsonOption = False,
    changes: Sequence["Change"] = (),
) -> None:
    """Compare scenarios with the plant as it is.

    Each file is a scenario, and the flags that change the plant together make one more. Each difference
    is set against how much repeated searches differ, and is called proved only where lower bounds prove it.
    """
    from cpfjsp.analysis.scenarios.scenario import Scenario, described, read_scenario
    from cpfjsp.analysis.studies.comparison import what_if

    if not changes and (name or save_scenario or not files):
        wanted = "--name and --save-scenario need" if name or save_scenario else "give a scenario file, or"
        raise InputError(f"{wanted} a change such as --add-machine STAGE. See cpfjsp what-if --help")
    plant, scenarios = (
        options.read_instance(instance, time_zero),
        [read_scenario(file) for file in files or ()],
    )
    start = options.read_warm_start(warm_start, plant)
    today = present.read_present(plant, now, schedule, leftover, start)
    studies.check_folder(out, _TABLE)
    if changes:
        words = ", ".join(described(plant, change) for change in changes)
        scenarios.append(Scenario(name=name or words[0].upper() + words[1:], changes=tuple(changes)))
    if save_scenario:
        _save(scenarios[-1], plant, save_scenario)
    with studies.running(method, time_limit, iterations, workers, seed) as settings:
        comparison = what_if(plant, scenarios, objective, warm_start=start, present=today, **settings)

    base, outcomes = comparison.base, comparison.outcomes
    studies.tell_notes(base, outcomes)
    if out:
        studies.save_comparison(out / _TABLE, plant, base, outcomes)
    if as_json:
        listed = [studies.outcome_fields(outcome) for outcome in outcomes]
        say_json({"base": result_fields(base), "scenarios": listed, "seconds": round(comparison.seconds, 3)})
    else:
        say(describe(plant))
        say_present(plant, today)
        _say(plant, comparison)
    if base.schedule is None and all(outcome.result.schedule is None for outcome in outcomes):
        raise typer.Exit(1)


def _save(scenario: "Scenario", plant: "Instance", path: Path) -> None:
    from cpfjsp.analysis.scenarios.scenario import read_scenario, write_scenario

    scenario.apply(plant)
    try:
        if path.exists():
            read_scenario(path)
    except InputError:
        raise InputError(f"{path}: holds something other than a scenario. Choose another name") from None
    write_scenario(scenario, path)
    tell(f"Wrote {path}")


def _say(plant: "Instance", comparison: "Comparison") -> None:
    from cpfjsp.analysis.names import some
    from cpfjsp.model import FIGURES

    base, outcomes = comparison.base, comparison.outcomes
    results = [base, *(outcome.result for outcome in outcomes)]
    say(f"Minimised {base.minimised} by {base.method}, in {comparison.seconds:.1f} s in all\n")
    say_table(
        ["", "base", *(f"scenario {number}" for number in range(1, len(results)))],
        [
            *([name, *(figure_text(plant, name, r.figures) for r in results)] for name in FIGURES),
            ["lower bound", *(level_text(plant, r.minimised, r.lower_bound) for r in results)],
        ],
    )
    if base.schedule is None:
        say(f"\nBase: {base.conflict or 'no schedule was found.'}")
    for number, outcome in enumerate(outcomes, 1):
        say(f"\nScenario {number}: {outcome.name}", "bold")
        say(outcome.summary, {"better": "green", "worse": "red"}.get(outcome.verdict))
        if outcome.result.conflict:
            say(outcome.result.conflict)
        for title, orders in (("Now late", outcome.became_late), ("Now on time", outcome.became_on_time)):
            if orders:
                say(f"{title}: {some(orders)}")
    say("\nFigures that are not minimised, and which orders are late, can differ by chance.", "dim")
