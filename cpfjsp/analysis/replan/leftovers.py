"""What abandoned steps have left in the machines."""

from collections.abc import Iterable

from cpfjsp.analysis.names import unknown
from cpfjsp.analysis.replan.past.reading import Past
from cpfjsp.analysis.replan.results import Leftover
from cpfjsp.analysis.replan.steps import in_running_order, key, label, step_families
from cpfjsp.analysis.scenarios.machine_edits import families
from cpfjsp.analysis.times import time_text
from cpfjsp.errors import InputError
from cpfjsp.model import Instance


def find_leftovers(
    instance: Instance, previous: Instance, past: Past, known: Iterable[Leftover]
) -> dict[str, Leftover]:
    """By machine, the last of the abandoned steps and `known` leftovers, unless a kept step came after it."""
    family = {**step_families(instance), **step_families(previous)}
    last = {row.machine: row for row in in_running_order(past.kept.values())}
    found = [
        Leftover(machine=row.machine, product=family.get(key(row)), until=row.end)
        for row in past.abandoned
        if row.start >= (last[row.machine].end if row.machine in last else 0)
    ]
    machines = {machine.name for machine in instance.machines if not machine.unlimited}
    for leftover in (own for own in known if own.machine in machines):
        if (row := last.get(leftover.machine)) is None or row.end <= leftover.until > row.start:
            found.append(leftover)
        elif row.start < leftover.until:
            until = time_text(instance, leftover.until)
            raise InputError(
                f"the leftover in {row.machine} ends at {until}, while {label(instance, row)} runs there"
            )
    return {own.machine: own for own in sorted(found, key=lambda own: own.until) if own.machine in machines}


def require_known_names(leftovers: Iterable[Leftover], *plants: Instance) -> None:
    machines = [machine.name for plant in plants for machine in plant.machines]
    products = [family for plant in plants for family in families(plant)]
    for leftover in leftovers:
        if leftover.machine not in machines:
            raise unknown("machine", leftover.machine, machines)
        if leftover.product is not None and leftover.product not in products:
            raise unknown("product", leftover.product, products)
