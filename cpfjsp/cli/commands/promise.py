"""`cpfjsp promise`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cpfjsp.cli import options, present, studies
from cpfjsp.cli.summary import describe, figure_fields, length_text, say_present
from cpfjsp.cli.terminal import say, say_json, say_table, tell
from cpfjsp.errors import InputError

if TYPE_CHECKING:
    from cpfjsp.analysis.scenarios.changes import AddOrder
    from cpfjsp.analysis.studies.results import Offer, Promise

_TABLE = "promise.csv"
_MOST_LISTED = 15


def _option(name: str, form: str, about: str) -> Any:
    return typer.Option(name, metavar=form, help=about)


def command(
    instance: options.InstanceArgument,
    schedule: options.ScheduleArgument,
    product: Annotated[str, typer.Argument(metavar="PRODUCT", help="What the new order is for.")],
    name: Annotated[str, _option("--name", "ORDER", "What to call the order.")] = "Rush order",
    quantity: Annotated[float | None, _option("--quantity", "N", "The quantity of each batch.")] = None,
    batches: Annotated[int, _option("--batches", "N", "How many batches it has.")] = 1,
    weight: Annotated[float, _option("--weight", "N", "How much its delay past --due counts.")] = 1,
    release: Annotated[str | None, _option("--release", "T", "Its earliest start.")] = None,
    due: Annotated[str | None, _option("--due", "T", "When it is wanted.")] = None,
    deadline: Annotated[str | None, _option("--deadline", "T", "When it must be done.")] = None,
    now: Annotated[str, _option("--now", "T", "What started before this stays.")] = "0",
    leftover: present.LeftoverOption = None,
    objective: options.ObjectiveOption = "tardiness,makespan",
    method: options.MethodOption = "hybrid",
    time_limit: studies.TimeLimitOption = None,
    iterations: options.IterationsOption = None,
    workers: options.WorkersOption = None,
    seed: options.SeedOption = 1,
    out: studies.FolderOption = None,
    time_zero: options.StartOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Say when a new order can be done, and which orders pay for it.

    Gives the date that makes no other order later, the one that makes none late, the earliest, and with --due
    or --deadline the one that serves the objective best. T is a number, or a date and time. The exit status
    is 1 if no schedule was found, or none that meets the deadline.
    """
    from cpfjsp.analysis.studies.promises import promise

    plant = options.read_instance(instance, time_zero)
    today = present.read_present(plant, now, schedule, leftover)
    assert today is not None
    dates = {"release": release or 0, "due": due, "deadline": deadline}
    order = _order(order=name, product=product, quantity=quantity, batches=batches, weight=weight, **dates)
    studies.check_folder(out, _TABLE)
    with studies.running(method, time_limit, iterations, workers, seed) as settings:
        found = promise(plant, today, order, objective, **settings)

    if out and found.offers:
        _save(out / _TABLE, found)
    if as_json:
        offers = [
            {
                **offer.model_dump(mode="json", exclude={"instance", "result"}),
                **figure_fields(offer.result.figures),
            }
            for offer in found.offers
        ]
        say_json({**found.model_dump(mode="json", exclude={"offers"}), "offers": offers})
    else:
        say(describe(plant))
        say_present(plant, today)
        say(f"\n{found.summary}", "bold")
        if found.conflict:
            say(found.conflict)
        for offer in found.offers:
            _say(offer)
    if not any(offer.meets_deadline for offer in found.offers):
        raise typer.Exit(1)


def _order(**fields: object) -> "AddOrder":
    from pydantic import ValidationError

    from cpfjsp.analysis.scenarios.changes import AddOrder

    try:
        return AddOrder.model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        field = str(first["loc"][0])
        flag = {"order": "--name", "product": "PRODUCT"}.get(field, f"--{field}")
        raise InputError(f"{flag} {fields[field]!r}: {first['msg'].removeprefix('Value error, ')}") from None


def _say(offer: "Offer") -> None:
    from cpfjsp.model.words import moment

    plant = offer.instance
    remark = "" if offer.meets_deadline else ", after its deadline"
    say(f"\n{offer.title}: {moment(plant, offer.end)}{remark}", "bold")
    say(offer.summary)
    rows = [
        [
            own.order,
            length_text(plant, own.end - own.was),
            moment(plant, own.end),
            length_text(plant, own.end - own.due) if own.due is not None and own.end > own.due else None,
        ]
        for own in offer.delays[:_MOST_LISTED]
    ]
    if rows:
        say_table(["order", "later by", "ends", "past due by"], rows)
    if len(offer.delays) > _MOST_LISTED:
        say(f"  and {len(offer.delays) - _MOST_LISTED} more; --json lists them all")


def _save(path: Path, found: "Promise") -> None:
    records = []
    for offer in found.offers:
        file = studies.save_with_plant(path.with_name(offer.kind), offer.instance, offer.result)
        fields = offer.model_dump(include={"kind", "end", "proved", "meets_deadline"})
        own = {"later_orders": len(offer.delays), "schedule": file}
        records.append({**fields, **own, **figure_fields(offer.result.figures)})
    tell(f"Wrote {studies.write_table(path, records)}, and each schedule and its plant beside it")
