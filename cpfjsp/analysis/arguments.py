"""Checks the arguments that `solve` and the studies share, before any time is spent."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TypeVar

from cpfjsp.errors import InputError
from cpfjsp.model import Instance, Objective, Result, Schedule
from cpfjsp.solvers.methods.table import METHODS, find_method
from cpfjsp.solvers.task import Options

ScheduleSource = Schedule | Result | str | os.PathLike[str]
Item = TypeVar("Item")


def wrong_type(name: str, expected: str, value: object, remedy: str = "") -> InputError:
    shown = f"the text {value!r}" if isinstance(value, str) else f"a value of type {type(value).__name__}"
    return InputError(f"{name} must be {expected}, not {'None' if value is None else shown}{remedy}")


def require_instance(instance: object, name: str = "instance") -> None:
    if not isinstance(instance, Instance):
        remedy = ". Read the file with cpfjsp.read first" if isinstance(instance, str | os.PathLike) else ""
        raise wrong_type(name, "an Instance", instance, remedy)


def as_objective(objective: object) -> Objective:
    if not isinstance(objective, str | Objective):
        raise wrong_type("objective", "an Objective, or text such as 'tardiness,makespan'", objective)
    return Objective.parse(objective)


def as_schedule(instance: Instance, source: object, name: str) -> Schedule:
    if isinstance(source, Schedule):
        return source
    if isinstance(source, Result):
        if source.schedule is None:
            raise InputError(f"{name} is a result without a schedule; its status is {source.status}")
        return source.schedule
    if not isinstance(source, str | os.PathLike):
        raise wrong_type(name, "a Schedule, a Result or the path of a schedule file", source)
    from cpfjsp.formats import read_schedule  # slow to import, and seldom needed

    return read_schedule(Path(source), instance)


def as_warm_start(instance: Instance, source: object) -> Schedule | str | None:
    """A schedule, or the name of a method."""
    if source is None or (isinstance(source, str) and source in METHODS):
        return source
    if not isinstance(source, Schedule | Result | str | os.PathLike):
        raise wrong_type("warm_start", "a Schedule, a Result, a method's name or a file's path", source)
    if isinstance(source, str) and not Path(source).suffix and not Path(source).is_file():
        raise InputError(f"warm_start {source!r} is neither a file nor a method ({', '.join(METHODS)})")
    return as_schedule(instance, source, "warm_start")


def as_list(values: object, kind: type[Item], name: str) -> list[Item]:
    """One `kind`, or any number of them."""
    items = []
    for item in [values] if isinstance(values, kind | str) or not isinstance(values, Iterable) else values:
        if not isinstance(item, kind):
            raise wrong_type(f"each of {name}", f"a {kind.__name__}", item)
        items.append(item)
    return items


def checked(options: Options, on_progress: object = None) -> Options:
    """`options`, once the fields that it does not check itself have the right types."""
    if not isinstance(options.method, str):
        raise wrong_type("method", f"one of {', '.join(METHODS)}", options.method)
    find_method(options.method)
    if not isinstance(options.parameters, Mapping):
        raise wrong_type("parameters", "a dict from names to values", options.parameters)
    for callback in (options.on_progress, on_progress):
        if callback is not None and not callable(callback):
            raise wrong_type("on_progress", "a function of one argument", callback)
    if options.stop is not None and not callable(getattr(options.stop, "is_set", None)):
        raise wrong_type("stop", "a flag with an `is_set` method, such as a threading.Event", options.stop)
    return options
