"""`cpfjsp replan`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from cpfjsp.cli import options, present
from cpfjsp.cli.change_flags import takes_changes
from cpfjsp.cli.progress import watching
from cpfjsp.cli.summary import counted, deliver
from cpfjsp.cli.terminal import say, say_table, tell
from cpfjsp.errors import InputError
from cpfjsp.examples import path_or_example

if TYPE_CHECKING:
    from cpfjsp.analysis.replan.results import Replan
    from cpfjsp.analysis.scenarios.changes import Change
    from cpfjsp.model import Instance, Schedule, ScheduledStep

_MOST_LISTED = 30


def _option(name: str, form: str, about: str) -> Any:
    return typer.Option(name, metavar=form, help=about)


@takes_changes
def command(
    instance: options.InstanceArgument,
    schedule: options.ScheduleArgument,
    now: Annotated[str, _option("--now", "T", "What started before this number, or date and time, stays.")],
    lock: Annotated[
        list[str] | None, _option("--lock", "ORDER[:STEP]", "Also keep this order or step. Repeatable.")
    ] = None,
    lock_machine: Annotated[
        list[str] | None,
        _option("--lock-machine", "MACHINE", "Also keep the steps on this machine or stage."),
    ] = None,
    lock_until: Annotated[
        str | None, _option("--lock-until", "T", "Also keep what starts before this.")
    ] = None,
    redo: Annotated[
        list[str] | None, _option("--redo", "ORDER[:STEP]", "Run a started order again, from this step.")
    ] = None,
    actuals: Annotated[
        Path | None,
        _option(
            "--actuals",
            "FILE",
            "A table of order, step, machine, actual start and actual end. Other steps have not started.",
        ),
    ] = None,
    as_planned_until: Annotated[
        str | None,
        _option("--as-planned-until", "T", "Steps before this that --actuals does not list went as planned."),
    ] = None,
    move_cost: Annotated[
        str,
        _option(
            "--move-cost",
            "TIME|auto",
            "Keep the plan steady: each moved step must gain this much. auto is a tenth of a typical step.",
        ),
    ] = "0",
    leftover: present.LeftoverOption = None,
    previous: Annotated[
        Path | None, _option("--previous", "INSTANCE", "The old plant, for the products of cancelled orders.")
    ] = None,
    changeovers_from_now: Annotated[
        bool, _option("--changeovers-from-now", "", "Let only planned changeovers have begun before --now.")
    ] = False,
    save_plant: Annotated[
        Path | None,
        typer.Option(
            "--save-plant",
            metavar="FILE",
            help="Write the changed plant, amended where it contradicts steps that have already run.",
        ),
    ] = None,
    out: options.OutOption = None,
    objective: options.ObjectiveOption = "makespan",
    method: options.MethodOption = "hybrid",
    settings: options.SetOption = None,
    time_limit: options.TimeLimitOption = None,
    iterations: options.IterationsOption = None,
    workers: options.WorkersOption = None,
    seed: options.SeedOption = 1,
    warm_start: options.WarmStartOption = None,
    time_zero: options.StartOption = None,
    as_json: options.JsonOption = False,
    changes: Sequence["Change"] = (),
) -> None:
    """Plan again after a change, keeping what has started.

    INSTANCE is the changed plant, or the old one with flags that say what changed. A step that a breakdown
    cuts off runs again. Among equally good schedules, the one that moves the fewest steps is taken.
    """
    from cpfjsp.analysis.replan.locks import Lock
    from cpfjsp.analysis.replan.replanning import replan
    from cpfjsp.formats import read_schedule, write
    from cpfjsp.formats.files import or_beside
    from cpfjsp.formats.problems import model_errors

    plant = options.read_instance(instance, time_zero)
    old = read_schedule(schedule, plant)
    if any(not text.strip() for text in (*(lock or ()), *(lock_machine or ()), *(redo or ()))):
        raise InputError("--lock, --lock-machine and --redo each need a name")
    with model_errors("--lock"):
        locks = [Lock(order=order, step=step) for order, step in (_step(text, old) for text in lock or ())]
        locks += [Lock(machine=machine) for machine in lock_machine or ()]
    locks += [] if lock_until is None else [Lock(until=_time(plant, lock_until, "--lock-until"))]
    if as_planned_until is not None and actuals is None:
        raise InputError("--as-planned-until needs --actuals. Without them, all went as planned")
    options.check_outputs(out, instance)
    if actuals and any(path.resolve() == actuals.resolve() for path in out or ()):
        raise InputError(f"{actuals}: --out would overwrite the actuals. Choose another name")
    if save_plant:
        _check_plant_path(save_plant, [path_or_example(instance), schedule, previous, actuals, *(out or ())])
    limit = options.seconds_allowed(time_limit, iterations)
    with watching("Replanning", limit) as watch:
        outcome = replan(
            plant,
            old,
            _time(plant, now, "--now"),
            objective,
            changes=changes,
            locks=locks,
            redo=[
                (order, step) if step else order for order, step in (_step(text, old) for text in redo or ())
            ],
            leftovers=present.read_leftovers(plant, leftover),
            actuals=actuals,
            as_planned_until=as_planned_until and _time(plant, as_planned_until, "--as-planned-until"),
            move_cost=_move_cost(move_cost),
            previous=options.read_instance(previous, time_zero) if previous else None,
            amend=save_plant is not None,
            changeovers_from_now=changeovers_from_now,
            method=method,
            parameters=options.parse_parameters(settings),
            time_limit=limit,
            iterations=iterations,
            workers=workers,
            seed=seed,
            warm_start=options.read_warm_start(warm_start, plant),
            on_progress=watch.on_progress,
            stop=watch.stop,
        )
    if watch.stop.is_set():
        tell("Stopped early, as asked.")
    try:
        fields = outcome.model_dump(mode="json", exclude={"result", "instance"})
        deliver(outcome.instance, outcome.result, out, as_json, fields)
    finally:
        if save_plant:
            tell(f"Wrote {or_beside(save_plant, lambda path: write(outcome.instance, path))}")
    if outcome.instance != plant and out and not save_plant:
        tell("The new schedule is for the changed plant, which --save-plant would write.", "Note")
    if outcome.leftovers:
        flags = " ".join(map(present.leftover_flag, outcome.leftovers))
        cause = "The new schedule cannot show what abandoned steps left in the machines"
        tell(f"{cause}. When you replan from it, add {flags}", "Note")
    if not as_json:
        _say_differences(outcome)


def _time(plant: "Instance", text: str, flag: str) -> float:
    from cpfjsp.analysis.times import plant_time

    return plant_time(plant, text, flag)


def _move_cost(text: str) -> float | Literal["auto"]:
    try:
        return "auto" if text.strip().lower() == "auto" else float(text)
    except ValueError:
        raise InputError(
            f"--move-cost {text!r}: give a number in the plant's unit of time, or auto"
        ) from None


def _step(text: str, schedule: "Schedule") -> tuple[str, int | None]:
    """An order's name may itself hold a colon."""
    order, _, step = text.strip().rpartition(":")
    if not (order and step.isdecimal() and len(step) < 10) or any(
        row.order == text for row in schedule.steps
    ):
        return text.strip(), None
    if int(step) < 1:
        raise InputError(f"{text!r}: steps count from 1")
    return order, int(step)


def _check_plant_path(path: Path, others: Sequence[Path | None]) -> None:
    from cpfjsp.formats.files import ensure_writable

    if any(other and other.resolve() == path.resolve() for other in others):
        raise InputError(
            f"{path}: --save-plant would overwrite another file of this command. Choose another name"
        )
    is_folder = path.is_dir() or not path.suffix
    if not is_folder and path.suffix.lower() not in (".xlsx", ".json", ".zip"):
        raise InputError(f"{path}: --save-plant takes .xlsx, .json, .zip, or a folder for CSV tables")
    ensure_writable(path / "machines.csv" if is_folder else path)


def _say_differences(outcome: "Replan") -> None:
    from cpfjsp.analysis.names import some
    from cpfjsp.model.words import moment, step_name

    plant = outcome.instance

    def place(row: "ScheduledStep") -> list[object]:
        return [row.machine, moment(plant, row.start)]

    locked = f", {outcome.locked} locked" if outcome.locked else ""
    started = f"{counted(outcome.kept, 'started step')} kept{locked}"
    say(f"\nAt {moment(plant, outcome.now)}: {started}, {len(outcome.moved)} moved", "bold")
    for title, orders in (("New", outcome.added), ("Cancelled", outcome.cancelled)):
        if orders:
            say(f"{title}: {some(orders)}")
    for rerun in outcome.rerun[:_MOST_LISTED]:
        again = f" It now runs on {' at '.join(map(str, place(rerun.new)))}." if rerun.new else ""
        say(f"{rerun}.{again}")
    if len(outcome.rerun) > _MOST_LISTED:
        say(f"{len(outcome.rerun) - _MOST_LISTED} more steps are planned anew; --json lists them all.")
    if outcome.moved:
        say()
        rows = [
            [old.order, step_name(plant, old.order, old.step) or old.step, *place(old), *place(new)]
            for old, new in ((move.old, move.new) for move in outcome.moved[:_MOST_LISTED])
        ]
        say_table(["order", "step", "was on", "at", "now on", "at"], rows)
    if len(outcome.moved) > _MOST_LISTED:
        say(f"  and {len(outcome.moved) - _MOST_LISTED} more; --json lists them all")
