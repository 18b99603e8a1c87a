"""Groups of machines with the work that cannot leave them, and what that work takes at least."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from metaheuristics.core.rules import SETUPS
from metaheuristics.core.shop import (
    CLASS_MASK,
    FORBIDDEN,
    NEVER,
    Ints,
    Shop,
    all_ways,
    by_step,
    offsets,
    over_ways,
)

_MOST_OPEN_GROUPS = 40


class Group(NamedTuple):
    machines: Ints
    steps: Ints  # those that can run nowhere else
    closed: bool  # no other step can run on these machines


def machine_groups(shop: Shop) -> list[Group]:
    """The closed groups, which are a plant's stages, and the most used sets of eligible machines.

    A group with an unlimited machine holds nothing up, and is left out.
    """
    sets, set_of = _machine_sets(shop)
    root = list(range(shop.machines))

    def find(machine: int) -> int:
        while root[machine] != machine:
            root[machine] = machine = root[root[machine]]
        return machine

    for first, *others in sets:
        for other in others:
            root[find(other)] = find(first)
    stage = np.array([find(machine) for machine in range(shop.machines)])
    stage_of_step = stage[[own[0] for own in sets]][set_of]
    names, counts = np.unique(stage_of_step, return_counts=True)
    by_stage = np.split(np.argsort(stage_of_step, kind="stable"), np.cumsum(counts)[:-1])
    groups = [
        Group(np.flatnonzero(stage == name), steps, True) for name, steps in zip(names, by_stage, strict=True)
    ]

    uses, sizes = np.bincount(set_of), Counter(stage.tolist())
    popular = sorted(range(len(sets)), key=lambda at: (len(sets[at]) > 1, -uses[at]))[:_MOST_OPEN_GROUPS]
    for members in (sets[at] for at in popular if len(sets[at]) < sizes[stage[sets[at][0]]]):
        is_confined = np.array(list(map(set(members).issuperset, sets)))
        groups.append(Group(np.array(members), np.flatnonzero(is_confined[set_of]), False))
    return [group for group in groups if not shop.machine_detail["is_unlimited"][group.machines].any()]


def _machine_sets(shop: Shop) -> tuple[list[tuple[int, ...]], Ints]:
    """The distinct sets of eligible machines, and each step's."""
    size = len(shop.ways) + 1
    spans, span_of = np.unique(shop.first_way * size + shop.stop_way, return_inverse=True)
    machine, known = shop.ways["machine"].tolist(), dict[tuple[int, ...], int]()
    numbers = [
        known.setdefault(tuple(dict.fromkeys(machine[first:stop])), len(known))
        for first, stop in zip((spans // size).tolist(), (spans % size).tolist(), strict=True)
    ]
    return list(known), np.array(numbers)[span_of]


def guests_of(shop: Shop, machines: Ints) -> Ints:
    """The steps that can run on one of `machines`."""
    step, way = all_ways(shop)
    return np.unique(step[np.isin(shop.ways["machine"][way], machines)])


def cheapest_entries(shop: Shop, group: Group) -> Ints:
    """The least listed changeover into each of its steps, ascending. One a family comes from another."""
    tables = np.unique(shop.table[group.machines])
    if not tables.all():
        return np.zeros(len(group.steps), np.int64)
    families, batches = np.unique(shop.family[group.steps], return_counts=True)
    sources = families if group.closed else np.unique(shop.family[guests_of(shop, group.machines)])
    origins, members = np.unique(sources & CLASS_MASK, return_counts=True)
    classes, class_of = np.unique(families & CLASS_MASK, return_inverse=True)
    change, repeat = np.full((2, len(classes)), NEVER)
    for table in shop.changeover[tables]:
        costs = np.where(table == FORBIDDEN, NEVER, table)
        is_itself = (origins[:, None] == classes) & (members[:, None] == 1)
        change = np.minimum(change, np.where(is_itself, NEVER, costs[np.ix_(origins, classes)]).min(axis=0))
        repeat = np.minimum(repeat, costs[classes, 0])
    entries = np.append(change[class_of], np.repeat(np.minimum(change, repeat)[class_of], batches - 1))
    return np.sort(np.where(entries == NEVER, 0, entries))


def least_setups(shop: Shop, group: Group) -> Ints:
    """One for each step that a closed group must be set up for at least once, ascending."""
    steps = group.steps
    if not (group.closed and shop.rules & SETUPS):
        return steps[:0]
    setups = over_ways(np.minimum, shop.ways["setup"], shop.first_way[steps], shop.stop_way[steps])
    family = shop.family[steps]
    is_shared = np.isin(family, family[by_step(shop, "has_own_family")[steps] > 0])
    kinds, kind = np.unique(
        np.stack([family, by_step(shop, "number")[steps] * ~is_shared]), axis=1, return_inverse=True
    )
    least = np.full(kinds.shape[1], NEVER)
    np.minimum.at(least, kind.ravel(), setups)
    return np.sort(least[~np.isin(kinds[0], shop.family[shop.steps + group.machines])])


def cleaning_between(shop: Shop, group: Group) -> Ints:
    """By the number of machines used, from 1: the least cleaning between their first and last steps."""
    used = np.arange(1, min(len(group.machines), len(group.steps)) + 1)
    if not shop.table[group.machines].any():
        return 0 * used
    sums = (offsets(entries) for entries in (cheapest_entries(shop, group), least_setups(shop, group)))
    return np.maximum(*(own[np.maximum(0, len(own) - 1 - used)] for own in sums))


def least_cleaning(shop: Shop, group: Group) -> int:
    """Of a closed group, the set-ups before first steps included."""
    if not shop.table[group.machines].any():
        return 0
    return max(int(cleaning_between(shop, group)[-1]), int(least_setups(shop, group).sum()))


def load_bound(shop: Shop, group: Group, head: Ints, tail: Ints) -> int:
    """The makespan if the group's work could be shared out evenly."""
    steps, count = group.steps, len(group.machines)
    work, head, tail = by_step(shop, "shortest")[steps], head[steps], tail[steps]
    cleaning = cleaning_between(shop, group)
    edges = np.cumsum(np.sort(head)[: len(cleaning)] + np.sort(tail)[: len(cleaning)])
    bound = int((-(-(edges + work.sum() + cleaning) // np.arange(1, len(cleaning) + 1))).min())
    # The same for the steps that cannot start before some time, or must end some time before the end.
    for near, far in ((head, tail), (tail, head)):
        latest_first = np.argsort(-near)
        shared = -(-np.cumsum(work[latest_first]) // count)
        bound = max(
            bound, int((near[latest_first] + shared + np.minimum.accumulate(far[latest_first])).max())
        )
    return bound
