"""Families and resources that stand in for real ones, so that single steps can have rules of their own."""

from collections import Counter
from collections.abc import Iterator, Mapping

from cpfjsp.analysis.names import fresh_name
from cpfjsp.analysis.replan.steps import StepKey, key
from cpfjsp.analysis.scenarios.machine_edits import families
from cpfjsp.model import Changeover, Instance, Resource
from cpfjsp.model.parts import ANY_PRODUCT
from cpfjsp.model.ticks import Plant, Slot
from cpfjsp.model.ticks.changeovers import ChangeoverTime


def rows_from(
    instance: Instance, machine: str, old: str, times: Mapping[str, ChangeoverTime]
) -> Iterator[Changeover]:
    """The rows that give a new family `old` these changeovers: few, even with thousands of products."""
    [(usual, _)] = Counter(times.values()).most_common(1)
    own = (row for row in instance.changeovers if row.machine == machine)
    entered = {row.to_product for row in own if row.from_product == ANY_PRODUCT}  # these rows would compete
    named = {new: time for new, time in times.items() if time != usual or new in entered}
    for new, time in {ANY_PRODUCT: usual, **named}.items():
        yield Changeover(machine=machine, from_product=old, to_product=new, duration=time)


def stand_in_families(plant: Plant, uncleaned: list[Slot]) -> tuple[dict[StepKey, str], list[Changeover]]:
    """Families that need no changeover to reach, and the usual one to leave, for the `uncleaned` steps."""
    known = families(plant.instance)
    alias = {slot.task.family: fresh_name(f"{slot.task.family} as run", known) for slot in uncleaned}
    stand_ins = {key(slot.row): alias[slot.task.family] for slot in uncleaned}
    rows = {}
    for machine, old in dict.fromkeys((slot.row.machine, slot.task.family) for slot in uncleaned):
        times = {new: plant.changeovers.between(machine, old, new) for new in known}
        for row in rows_from(plant.instance, machine, alias[old], times):
            rows[machine, row.from_product, row.to_product] = row
    for slot in uncleaned:
        machine, previous, new = slot.row.machine, slot.previous, alias[slot.task.family]
        before = plant.machines[machine].initial_product
        if previous:
            before = stand_ins.get(key(previous.row), previous.task.family)
        if before:
            rows[machine, before, new] = Changeover(
                machine=machine, from_product=before, to_product=new, duration=0
            )
    return stand_ins, list(rows.values())


def stand_in_resource(instance: Instance, model: str, new: Resource) -> Instance:
    """The plant, not yet validated, with a resource that is on shift whenever `model` is."""
    shifts = [
        row.model_copy(update={"machine": new.name, "capacity": 0 if row.capacity == 0 else None})
        for row in instance.shifts
        if row.machine == model
    ]
    holidays = [
        row.model_copy(update={"machine": new.name}) for row in instance.holidays if row.machine == model
    ]
    update = {
        "resources": (*instance.resources, new),
        "shifts": (*instance.shifts, *shifts),
        "holidays": (*instance.holidays, *holidays),
    }
    return instance.model_copy(update=update)
