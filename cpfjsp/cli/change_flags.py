"""The flags with which `what-if` and `replan` take changes to a plant."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from cpfjsp.errors import InputError

if TYPE_CHECKING:
    from cpfjsp.analysis.scenarios.changes import Change

Fields = dict[str, object]

_SHIFT = re.compile(r"(.+?)(?:[ ,@]+(\d[\d:]*) ?(?:\.\.|-) ?(\d[\d:]*))?")
_CAPACITY = re.compile(r", ?capacity=(\d+)$")
_ABOUT = "Flags that change the plant can be repeated. T is a number, or a date and time: '2030-01-31 14:00'."


class Flag(NamedTuple):
    change: str
    form: str
    about: str
    fields: Callable[[str], Fields]  # raises ValueError for text of another form


def _named(text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.rpartition("="))
    if not (name and value):
        raise ValueError
    return name, value


def _scoped(text: str) -> tuple[str | None, str]:
    return _named(text) if "=" in text else (None, text)


def _factor(text: str) -> Fields:
    machine, factor = _scoped(text)
    return {"machine": machine, "factor": float(factor)}


def _period(text: str) -> Fields:
    machine, period = _scoped(text)
    start, end = period.split("..")
    return {"machine": machine, "start": start, "end": end}


def _new_order(text: str) -> Fields:
    (order, product), *details = map(_named, text.split(","))
    numbers = {name: float(value) for name, value in details if name in ("batches", "weight", "quantity")}
    parts = {name: [own.strip() for own in value.split(";")] for name, value in details if name == "after"}
    return {**dict(details), **numbers, **parts, "order": order, "product": product}


def _date(name: str) -> Callable[[str], Fields]:
    return lambda text: dict(zip(("order", name), _named(text), strict=True))


def _duration(text: str) -> Fields:
    name, duration = _named(text)
    order, step = name.rsplit(":", 1)
    return {"order": order, "step": int(step), "duration": float(duration)}


def _shift(text: str) -> Fields:
    capacity = _CAPACITY.search(text)
    machine, when = _scoped(_CAPACITY.sub("", text))
    if not (found := _SHIFT.fullmatch(when)):
        raise ValueError
    fields = {"machine": machine, "days": found[1], "start": found[2], "end": found[3]}
    return {**fields, "capacity": int(capacity[1])} if capacity else {**fields}


def _new_shift(text: str) -> Fields:
    if (fields := _shift(text))["start"] is None:
        raise ValueError
    return fields


def _capacity(text: str) -> Fields:
    resource, number = _named(text)
    return {"resource": resource, "by" if number[0] in "+-" else "capacity": int(number)}


def _quantity(text: str) -> Fields:
    order, quantity = _named(text)
    return {"order": order, "quantity": float(quantity)}


# In the order in which they are applied, so that a later one can name what an earlier one adds.
_FLAGS = {
    "add_machine": Flag(
        "add_machine",
        "STAGE|MACHINE",
        "Add a machine like this one, or like the stage's worst.",
        lambda text: {"like": text},
    ),
    "add_order": Flag(
        "add_order",
        "NAME=PRODUCT[,due=T]",
        "Add an order. After commas: quantity=, batches=, release=, due=, deadline=, weight= and after=.",
        _new_order,
    ),
    "cancel": Flag("cancel_order", "ORDER", "Cancel an order.", lambda text: {"order": text}),
    "release": Flag("redate_order", "ORDER=T", "Give an order another release time.", _date("release")),
    "due": Flag("redate_order", "ORDER=T", "Give an order another due time, or none.", _date("due")),
    "deadline": Flag(
        "redate_order", "ORDER=T", "Give an order another deadline, or none.", _date("deadline")
    ),
    "quantity": Flag("change_quantity", "ORDER=N", "Give an order another quantity.", _quantity),
    "speed": Flag(
        "change_speed", "[MACHINE=]FACTOR", "Run a machine or stage this many times as fast.", _factor
    ),
    "duration": Flag(
        "change_duration", "ORDER:STEP=TIME", "Let one step of one order take this long.", _duration
    ),
    "scale_changeovers": Flag(
        "scale_changeovers", "[MACHINE=]FACTOR", "Multiply changeover and set-up times.", _factor
    ),
    "add_shift": Flag(
        "add_shift",
        "[MACHINE=]DAYS FROM..TO",
        "Add a weekly shift, as 'Sat 06:00..14:00', or overtime on a date. A resource takes ,capacity=N.",
        _new_shift,
    ),
    "remove_shift": Flag(
        "remove_shift",
        "[MACHINE=]DAYS [FROM..TO]",
        "Take these hours away, or all shifts that start on these days.",
        _shift,
    ),
    "capacity": Flag(
        "change_capacity", "RESOURCE=N|+N|-N", "Give a resource this capacity, or more or less.", _capacity
    ),
    "down": Flag(
        "take_down", "[MACHINE=]T..T", "Take a machine, stage or resource down for a period.", _period
    ),
    "remove_machine": Flag("remove_machine", "MACHINE", "Remove a machine.", lambda text: {"machine": text}),
}


def takes_changes(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the command's `changes` parameter by the flags, and pass it what they say."""

    @functools.wraps(command)
    def with_flags(**arguments: list[str] | None) -> None:
        changes = [_change(name, text) for name in _FLAGS for text in arguments.pop(name) or ()]
        command(**arguments, changes=changes)

    own = [
        parameter for name, parameter in inspect.signature(command).parameters.items() if name != "changes"
    ]
    signature = inspect.Signature([*own, *map(_parameter, _FLAGS)])
    with_flags.__doc__ = f"{inspect.getdoc(command)}\n\n{_ABOUT}"
    with_flags.__signature__ = signature  # type: ignore[attr-defined]
    with_flags.__annotations__ = {
        name: parameter.annotation for name, parameter in signature.parameters.items()
    }
    return with_flags


def _spelt(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _parameter(name: str) -> inspect.Parameter:
    option = typer.Option(_spelt(name), metavar=_FLAGS[name].form, help=_FLAGS[name].about)
    kind = Annotated[list[str] | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)


def _change(name: str, text: str) -> "Change":
    from pydantic import TypeAdapter, ValidationError

    from cpfjsp.analysis.scenarios.changes import Change

    flag = _FLAGS[name]
    try:
        return TypeAdapter(Change).validate_python({**flag.fields(text.strip()), "change": flag.change})
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ")
        cause = "is not a known field" if first["type"] == "extra_forbidden" else cause
        field = "".join(f"{part}: " for part in first["loc"][1:2])
        raise InputError(f"{_spelt(name)} {text!r}: {field}{cause}") from None
    except ValueError:
        raise InputError(f"{_spelt(name)} {text!r}: write it as {flag.form}") from None
