"""Reads and writes an instance as the product's own JSON."""

import re
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats import limits, stored
from cpfjsp.formats.fields import validated
from cpfjsp.formats.literature.library_json import is_library_json, read_library_json
from cpfjsp.formats.problems import shown, warn
from cpfjsp.formats.tables.header import left_to_version_2
from cpfjsp.model import Instance, Machine, Order, Step
from cpfjsp.model.rules import format_version
from cpfjsp.model.values import DECIMALS, exact

# The fields that version 2 added. They are written only where they hold more than their default.
_ADDED: dict[type[BaseModel], tuple[str, ...]] = {
    Instance: ("shifts", "holidays", "resources", "pins", "resolution", "timezone", "due_time"),
    Machine: ("speed", "unlimited", "changeover_needs"),
    Step: ("name", "per_unit", "setup", "needs", "ways", "off_shift", "after", "overlap", "holds"),
    Order: ("quantity", "after", "from_step"),
}
_DEFAULTS = {
    kind: {name: kind.model_fields[name].default for name in names} for kind, names in _ADDED.items()
}


def version_of(instance: Instance) -> int:
    """The oldest version that holds the plant's rules, and its times to their last decimal."""
    steps = [step for product in instance.products for step in product.steps]
    times: set[object] = {
        time for s in steps for time in (s.duration, s.min_wait, s.max_wait, *s.durations.values())
    }
    times |= {time for order in instance.orders for time in (order.release, order.due, order.deadline)}
    times |= {row.duration for row in instance.changeovers}
    times |= {time for row in instance.downtime for time in (row.start, row.end)}
    is_finer = any(isinstance(time, float) and exact(time).denominator > 10**DECIMALS for time in times)
    return stored.NEWEST_VERSION if is_finer else format_version(instance)


def instance_fields(instance: Instance) -> dict[str, Any]:
    """The plant as JSON of the version that `version_of` gives. Its notes are no part of it."""
    fields = instance.model_dump(mode="json", exclude={"notes"})
    for kind, part in _parts(fields):
        for name, default in _DEFAULTS[kind].items():
            if part[name] == ([] if default == () else default):
                del part[name]
    return fields


def json_bytes(instance: Instance) -> bytes:
    return stored.dump_fields("instance", instance_fields(instance), version_of(instance))


def read_json(data: bytes, name: str, source: str) -> Instance:
    fields, version = stored.load_versioned("instance", data, source)
    if is_library_json(fields):
        return read_library_json(fields, name, source)
    if fields.pop("notes", None):
        warn(Problem("notes: is not a known field, and was ignored", source))
    if version == stored.FORMAT_VERSION:
        _drop_added(fields, source)
    start = next((str(fields[field]) for field in fields if field.strip().lower() == "start"), "")
    if re.fullmatch(r"[-+]?[\d.]+", start):  # pydantic would take 20270301 for seconds since 1970
        remedy = 'Write it as "2027-03-01T06:00"'
        raise InputError(Problem("start: is not a date", source, value=shown(start), remedy=remedy))
    instance = validated(Instance, fields, source)
    recipes = instance.recipes()
    steps = sum(len(recipes[order.product]) for order in instance.orders)
    limits.enforce(len(instance.machines), limits.MACHINES, "machines", source)
    limits.enforce(steps, limits.STEPS, "steps", source)
    return instance if "name" in instance.model_fields_set else instance.model_copy(update={"name": name})


def _drop_added(fields: dict[str, Any], source: str) -> None:
    dropped = [name for kind, part in _parts(fields) for name in _ADDED[kind] if part.pop(name, None)]
    if dropped:
        warn(left_to_version_2(f"the field(s) {', '.join(dict.fromkeys(dropped))}", source))


def _parts(fields: dict[str, Any]) -> Iterator[tuple[type[BaseModel], dict[str, Any]]]:
    """The objects to which version 2 added fields, in a document that need not be valid."""

    def objects(holder: dict[str, Any], name: str) -> list[dict[str, Any]]:
        items = holder.get(name)
        return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []

    yield Instance, fields
    yield from ((Machine, machine) for machine in objects(fields, "machines"))
    yield from ((Step, step) for product in objects(fields, "products") for step in objects(product, "steps"))
    yield from ((Order, order) for order in objects(fields, "orders"))
