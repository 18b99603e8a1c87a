"""Looks up the names that a planner types, and makes up new ones."""

import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from itertools import chain, count

from cpfjsp.errors import InputError
from cpfjsp.model import Instance

_MOST_NAMED = 8


def some(names: Iterable[str]) -> str:
    """The first few names, and how many more there are."""
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - _MOST_NAMED} more" if len(distinct) > _MOST_NAMED else ""
    return ", ".join(distinct[:_MOST_NAMED]) + more


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    by_lower = {own.lower(): own for own in known}
    near = get_close_matches(name.lower(), by_lower, n=1, cutoff=0.7)
    hint = f"Did you mean {by_lower[near[0]]!r}?" if near else f"Choose from {some(by_lower.values())}"
    return InputError(f"unknown {kind} {name!r}. {hint}")


def find_orders(name: str, known: Collection[str]) -> set[str]:
    """The order called `name`, or else its batches `name`-1, `name`-2 and so on."""
    if name in known:
        return {name}
    batch = re.compile(re.escape(name) + r"-\d+")
    if batches := set(filter(batch.fullmatch, known)):
        return batches
    raise unknown("order", name, known)


def find_machines(instance: Instance, scope: str | None) -> list[str]:
    """The machines that a machine's name, a stage's name or None stands for. A machine's name wins."""
    names = [machine.name for machine in instance.machines]
    if members := [scope] if scope in names else instance.machines_in(scope):
        return [str(member) for member in members]
    stages = [machine.stage for machine in instance.machines if machine.stage]
    raise unknown("machine or stage", str(scope), stages + names)


def find_machines_or_resource(instance: Instance, scope: str | None) -> list[str]:
    """As `find_machines`, where a resource's name stands for that resource."""
    resources = [resource.name for resource in instance.resources]
    if scope is not None and scope in resources:
        return [scope]
    if resources and not instance.machines_in(scope):
        places = [name for machine in instance.machines for name in (machine.stage, machine.name) if name]
        raise unknown("machine, stage or resource", str(scope), places + resources)
    return find_machines(instance, scope)


def fresh_name(wish: str, taken: Collection[str | None]) -> str:
    """`wish`, with a number after it if that is needed to make it new."""
    return next(name for name in chain([wish], (f"{wish} {n}" for n in count(2))) if name not in taken)
