"""Reads an instance from the product's own JSON."""

import re

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats import limits, stored
from cpfjsp.formats.fields import validated
from cpfjsp.formats.literature.library_json import is_library_json, read_library_json
from cpfjsp.formats.problems import shown
from cpfjsp.model import Instance


def read_json(data: bytes, name: str, source: str) -> Instance:
    fields = stored.load_fields("instance", data, source)
    if is_library_json(fields):
        return read_library_json(fields, name, source)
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
