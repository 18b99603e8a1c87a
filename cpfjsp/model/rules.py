"""Which of the rules that format version 2 added a plant uses, by the names of their columns and tables."""

from cpfjsp.model.instance import Instance
from cpfjsp.model.parts import Step, Way
from cpfjsp.model.ticks.bulk import remembered


@remembered
def later_rules(instance: Instance) -> dict[str, bool]:
    """Every such rule, and whether the plant uses it. The result is shared, so it must not be changed."""
    machines, orders = instance.machines, instance.orders
    steps = [step for product in instance.products for step in product.steps]
    ways: list[Step | Way] = [*steps, *(way for step in steps for way in step.ways)]
    return {
        "speed": any(machine.speed != 1 for machine in machines),
        "unlimited": any(machine.unlimited for machine in machines),
        "changeover_needs": any(machine.changeover_needs for machine in machines),
        "name": any(step.name for step in steps),
        "per_unit": any(way.per_unit for way in ways),
        "setup": any(way.setup for way in ways),
        "needs": any(way.needs for way in ways),
        "ways": any(step.ways for step in steps),
        "off_shift": any(step.off_shift != "pause" for step in steps),
        "after": any(step.after is not None for step in steps) or any(order.after for order in orders),
        "overlap": any(step.overlap for step in steps),
        "holds": any(step.holds for step in steps),
        "quantity": any(order.quantity != 1 for order in orders),
        "from_step": any(order.from_step != 1 for order in orders),
        "shifts": bool(instance.shifts),
        "holidays": bool(instance.holidays),
        "resources": bool(instance.resources),
        "pins": bool(instance.pins),
        "resolution": instance.resolution is not None,
        "timezone": instance.timezone is not None,
        "due_time": instance.due_time is not None,
    }


def format_version(instance: Instance) -> int:
    """The oldest version of the file formats that holds the plant, and so its schedules."""
    return 2 if any(later_rules(instance).values()) else 1
