"""`cpfjsp check`."""

from typing import TYPE_CHECKING

import typer

from cpfjsp.cli import options
from cpfjsp.cli.summary import counted, describe, figure_fields, say_figures
from cpfjsp.cli.terminal import say, say_json, say_notes, say_table, tell_notes, with_warnings

if TYPE_CHECKING:
    from cpfjsp.model import Instance, Report

_MOST_SHOWN = 50


def command(
    instance: options.InstanceArgument,
    schedule: options.ScheduleArgument,
    time_zero: options.StartOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Check a schedule against every rule, and measure it.

    The exit status is 0 for a valid schedule, 1 for one with faults, and 2 for bad input.
    """
    from cpfjsp.formats import read_schedule
    from cpfjsp.model import check
    from cpfjsp.model.ticks import plant_of

    plant = options.read_instance(instance, time_zero)
    report = check(plant, read_schedule(schedule, plant))
    ticks = plant_of(plant)
    end = ticks.grid.ticks(report.figures.makespan) if report.valid and report.figures else 0
    notes = with_warnings((*plant.notes, *ticks.notes(end)))
    if as_json:
        tell_notes(notes)
        faults = [fault.model_dump() for fault in report.faults]
        say_json({"valid": report.valid, **figure_fields(report.figures), "faults": faults, "notes": notes})
    else:
        _say_report(plant, report)
        say_notes(notes)
    if not report.valid:
        raise typer.Exit(1)


def _say_report(instance: "Instance", report: "Report") -> None:
    say(describe(instance))
    if report.valid:
        say("Valid: the schedule keeps every rule.", "bold green")
    else:
        say(f"Not valid: {counted(len(report.faults), 'fault')}.\n", "bold red")
        rows = [
            (fault.order, f"{fault.step} {fault.step_name or ''}".strip(), fault.rule, fault.message)
            for fault in report.faults[:_MOST_SHOWN]
        ]
        say_table(("order", "step", "rule", "fault"), rows)
        if len(report.faults) > _MOST_SHOWN:
            say(f"  and {len(report.faults) - _MOST_SHOWN} more; --json lists them all")
    if report.figures is not None:
        say()
        say_figures(instance, report.figures)
