"""Pins set on a schedule. They are the plant's own, so every solve and study keeps them."""

from collections.abc import Collection

from cpfjsp.analysis.replan.steps import StepKey
from cpfjsp.errors import InputError
from cpfjsp.model import Instance, Pin, Schedule, check
from cpfjsp.model.words import step_words


def pinned(instance: Instance, schedule: Schedule, steps: Collection[StepKey]) -> Instance:
    """The plant in which `steps` have the machine and the start that the valid `schedule` gives them."""
    pins = {(pin.order, pin.step): pin for pin in instance.pins}
    for row in schedule.steps:
        if (row.order, row.step) in steps:
            pins[row.order, row.step] = Pin(
                order=row.order, step=row.step, machine=row.machine, start=row.start
            )
    changed = instance.replace(pins=tuple(pins.values()))
    for fault in check(changed, schedule).faults:
        step = step_words(instance, fault.order, fault.step)
        raise InputError(f"{step} cannot be pinned: its start is no multiple of the plant's resolution")
    return changed


def unpinned(instance: Instance, steps: Collection[StepKey]) -> Instance:
    kept = tuple(pin for pin in instance.pins if (pin.order, pin.step) not in steps)
    return instance if len(kept) == len(instance.pins) else instance.replace(pins=kept)
