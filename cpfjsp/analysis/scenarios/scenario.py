"""A named list of changes to a plant, and its file."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from cpfjsp.analysis.scenarios import calendar_edits, machine_edits, order_edits
from cpfjsp.analysis.scenarios.changes import (
    AddMachine,
    AddOrder,
    AddShift,
    CancelOrder,
    Change,
    ChangeCapacity,
    ChangeDuration,
    ChangeObjective,
    ChangeQuantity,
    ChangeSpeed,
    RedateOrder,
    RemoveMachine,
    RemoveShift,
    ScaleChangeovers,
    TakeDown,
    version_of,
)
from cpfjsp.analysis.times import DueWhen, plant_time
from cpfjsp.errors import InputError, Problem
from cpfjsp.formats import stored
from cpfjsp.formats.fields import validated
from cpfjsp.formats.files import read_bytes, write_atomically
from cpfjsp.model import Instance, Objective
from cpfjsp.model.values import Frozen, Name
from cpfjsp.model.words import duration, moment, step_words

_EDITS: dict[type, Callable[[Instance, Any], Instance]] = {
    AddMachine: machine_edits.add_machine,
    RemoveMachine: machine_edits.remove_machine,
    ChangeSpeed: machine_edits.change_speed,
    TakeDown: calendar_edits.take_down,
    AddShift: calendar_edits.add_shift,
    RemoveShift: calendar_edits.remove_shift,
    ChangeCapacity: calendar_edits.change_capacity,
    ScaleChangeovers: machine_edits.scale_changeovers,
    AddOrder: order_edits.add_order,
    CancelOrder: order_edits.cancel_order,
    RedateOrder: order_edits.redate_order,
    ChangeQuantity: order_edits.change_quantity,
    ChangeDuration: order_edits.change_duration,
    ChangeObjective: lambda instance, change: instance,
}


class Scenario(Frozen):
    """Changes to a base plant, made one after another."""

    name: Name
    changes: tuple[Change, ...]

    def apply(self, instance: Instance) -> Instance:
        """The changed plant. A change that does not fit raises an InputError that names it."""
        for number, change in enumerate(self.changes, 1):
            try:
                instance = apply_change(instance, change)
            except InputError as error:
                place = f"scenario {self.name!r}, change {number}"
                raise InputError(Problem(str(error), source=place)) from None
        return instance

    def objective(self, base: str | Objective) -> Objective:
        """What the scenario minimises if the base minimises `base`."""
        own = [change.objective for change in self.changes if isinstance(change, ChangeObjective)]
        return Objective.parse(own[-1] if own else base)


def described(instance: Instance, change: Change) -> str:
    """As `str(change)`, with the plant's times and the names of its steps."""

    def when(time: DueWhen, is_due: bool = False) -> str:
        try:
            return moment(instance, plant_time(instance, time, "", signed=True, is_due=is_due))
        except InputError:
            return str(time)

    match change:
        case TakeDown():
            return (
                f"take {change.machine or 'the plant'} down from {when(change.start)} to {when(change.end)}"
            )
        case RedateOrder():
            dates = (f"{name} {when(at, name != 'release')}" for name, at in change.dates().items())
            return f"give {change.order} {', '.join(dates)}"
        case ChangeDuration():
            step = step_words(instance, change.order, change.step)
            return f"let {step} take {duration(instance, change.duration)}"
    return str(change)


def scenario_version(scenario: Scenario) -> int:
    """The oldest format version that holds it."""
    return max(map(version_of, scenario.changes), default=1)


def read_scenario(path: str | os.PathLike[str]) -> Scenario:
    """Read a scenario file. One that gives no name is named after the file."""
    fields = stored.load_fields("scenario", read_bytes(path), str(path))
    named = any(field.strip().lower() == "name" for field in fields)
    return validated(Scenario, fields if named else {"name": Path(path).stem, **fields}, str(path))


def write_scenario(scenario: Scenario, path: str | os.PathLike[str]) -> None:
    """Write a scenario as JSON."""
    if Path(path).suffix.lower() != ".json":
        raise InputError(Problem("a scenario is written as .json", str(path)))
    write_atomically(path, scenario_bytes(scenario))


def scenario_bytes(scenario: Scenario) -> bytes:
    fields = scenario.model_dump(mode="json", exclude_none=True)
    return stored.dump_fields("scenario", fields, scenario_version(scenario))


def apply_change(instance: Instance, change: Change) -> Instance:
    if type(change) not in _EDITS:
        raise InputError(
            f"a change must be one of {', '.join(kind.__name__ for kind in _EDITS)}, not {change!r}"
        )
    try:
        return _EDITS[type(change)](instance, change)
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
    except InputError as error:
        cause = str(error)
    raise InputError(f"cannot {change}: {cause}")
