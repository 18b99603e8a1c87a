"""`cpfjsp explain`."""

from typing import TYPE_CHECKING, Annotated

import typer

from cpfjsp.cli import options
from cpfjsp.cli.summary import counted, describe, length_text
from cpfjsp.cli.terminal import say, say_json, say_table

if TYPE_CHECKING:
    from cpfjsp.model import Instance, Schedule
    from cpfjsp.model.explanation import Explanation

_MOST_LISTED = 20


def command(
    instance: options.InstanceArgument,
    schedule: options.ScheduleArgument,
    order: Annotated[
        list[str] | None,
        typer.Option("--order", metavar="ORDER", help="Show the steps that decide when this order ends."),
    ] = None,
    time_zero: options.StartOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Say why a schedule is as long and as late as it is.

    Shows the critical path, how each machine spends its time, and the late orders. --json also gives each
    step's slack.
    """
    from cpfjsp.analysis.explain.explanation import explain
    from cpfjsp.analysis.names import find_orders
    from cpfjsp.formats import read_schedule

    plant = options.read_instance(instance, time_zero)
    names = [own.name for own in plant.orders]
    wanted = {found for name in order or () for found in find_orders(name, names)}
    asked = [name for name in names if name in wanted]
    plan = read_schedule(schedule, plant)
    explanation = explain(plant, plan)
    if as_json:
        chains = {name: [(link.order, link.step) for link in explanation.chain(name)] for name in asked}
        say_json({**explanation.model_dump(mode="json"), "chains": chains})
        return
    say(describe(plant))
    delays = {late.order: f", {length_text(plant, late.delay)} late" for late in explanation.late_orders}
    for name in asked:
        say(f"\nWhat decides when {name} ends{delays.get(name, '')}", "bold")
        _say_chain(plant, plan, explanation, name, most=None)
    if not asked:
        _say_overview(plant, plan, explanation)


def _say_overview(plant: "Instance", schedule: "Schedule", explanation: "Explanation") -> None:
    from cpfjsp.model.words import moment

    say(f"\nCritical path: {counted(len(explanation.critical_path), 'step')}", "bold")
    _say_chain(plant, schedule, explanation, explanation.critical_path[-1][0], _MOST_LISTED)
    _say_machines(explanation)
    late = explanation.late_orders
    say(f"\n{counted(len(late), 'late order') if late else 'No order is late.'}", "bold")
    if late:
        listed = [
            [own.order, moment(plant, own.due), moment(plant, own.end), length_text(plant, own.delay)]
            for own in late[:_MOST_LISTED]
        ]
        say_table(["order", "due", "end", "late by"], listed)
        if len(late) > _MOST_LISTED:
            say(f"  and {len(late) - _MOST_LISTED} more; --json lists them all")
        say("\n--order ORDER shows the steps that made an order late.", "dim")


def _say_machines(explanation: "Explanation") -> None:
    machines, kinds = explanation.machines, ["work", "cleaning", "downtime", "waiting"]
    has_shifts = any(own.off_shift for own in machines)
    say(f"\nMachines, {'in their time on shift ' if has_shifts else ''}from 0 to the last step's end", "bold")
    titles = {kind: kind for kind in kinds}
    if any(own.holding for own in machines):
        titles["holding"] = "of which holding"
    rows = [[own.machine, *(f"{getattr(own, kind):.0%}" for kind in titles)] for own in machines]
    say_table(["machine", *titles.values()], rows)


def _say_chain(
    plant: "Instance", schedule: "Schedule", explanation: "Explanation", order: str, most: int | None
) -> None:
    from cpfjsp.model.words import moment

    rows, chain = {(row.order, row.step): row for row in schedule.steps}, explanation.chain(order)
    shown = chain[-most:] if most else chain
    if len(shown) < len(chain):
        say(f"  The last {len(shown)}; --order {order!r} lists them all")
    table = [
        [
            link.order,
            f"{link.step} {link.name}" if link.name else link.step,
            row.machine,
            moment(plant, row.start),
            moment(plant, row.end),
            link.reason,
        ]
        for link in shown
        for row in [rows[link.order, link.step]]
    ]
    say_table(["order", "step", "machine", "start", "end", "why then"], table)
