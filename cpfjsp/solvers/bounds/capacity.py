"""Bounds on the makespan from supply and demand: the time on shift of a stage or a resource."""

from collections.abc import Iterator, Sequence

import numpy as np

from cpfjsp.solvers.bounds.shift_time import Picture, union_of
from cpfjsp.solvers.groups import Group, cleaning_between
from metaheuristics.core.rules import SHIFTS
from metaheuristics.core.shop import RUN, Ints, Shop, all_ways, by_step, offsets, over_ways, shortages_of

Supply = tuple[Ints, Ints]  # from each time on, how many can work

_SPEED_STEPS = 400  # the weight of a machine that is the fastest for all its steps


def _rates(starts: Ints, ends: Ints, amounts: Ints) -> Supply:
    times, place = np.unique(np.concatenate([[0], starts, ends]), return_inverse=True)
    changes = np.zeros(len(times), np.int64)
    np.add.at(changes, place[1:], np.append(amounts, -amounts))
    return times, np.cumsum(changes)


def _time_to_supply(supply: Supply, start: int, work: int) -> int:
    """When `work` can be done that begins at `start`. The supply ends where the shop's calendars do."""
    times, rates = np.maximum(supply[0], start), supply[1].tolist()
    for at, length in enumerate(np.diff(times).tolist()):
        if 0 < work <= rates[at] * length:
            return int(times[at]) - (-work // rates[at])
        work -= rates[at] * length
    return int(times[-1]) if work > 0 else start


def _attended(shop: Shop) -> Ints:
    """By step: 1 if all its work is done on shift."""
    return ((by_step(shop, "off_shift") != RUN) | (not shop.rules & SHIFTS)).astype(np.int64)


def stage_bound(picture: Picture, group: Group) -> int:
    """For machines whose shifts or speeds differ.

    With any weights on the machines, their weighted time covers each step's least weighted length. Their
    speeds are the best weights where every step is as much faster on one machine as on another.
    """
    shop, steps, machines = picture.shop, group.steps, group.machines.tolist()
    place, way = all_ways(shop, steps)
    machine, length = (
        shop.ways["machine"][way],
        shop.ways["length"][way] * _attended(shop)[steps][place].astype(float),
    )
    firsts = offsets((shop.stop_way - shop.first_way)[steps])[:-1]
    least = np.bincount(machine, np.minimum.reduceat(length, firsts)[place], shop.machines)
    weight = np.maximum(
        1, np.round(_SPEED_STEPS * least / np.maximum(1, np.bincount(machine, length, shop.machines)))
    ).astype(np.int64)
    work = _whole(np.minimum.reduceat(weight[machine] * length, firsts).sum())
    work += int(weight[machines].min() * cleaning_between(shop, group)[-1])
    periods = [
        np.array([[0, shop.reach]]) if own is None else own for own in (union_of(shop, [m]) for m in machines)
    ]
    start, end = np.concatenate(periods).T
    supply = _rates(start, end, np.repeat(weight[machines], [len(own) for own in periods]))
    return _time_to_supply(supply, int(picture.head[steps].min()), work) + int(picture.tail[steps].min())


def _whole(work: float) -> int:
    """A sum of whole numbers in floats, never above the true one."""
    return int(work * (1 - 1e-12) + 0.5)


def resource_bounds(picture: Picture, cleaning: Sequence[tuple[Group, int]]) -> Iterator[int]:
    """Each resource as a stage, and all of them as one. `cleaning` holds the least of each stage."""
    shop = picture.shop
    resources, needs = list(range(len(shop.resources.entries))), shop.resources.needs
    for pool in [[own] for own in resources] + [resources] * (len(resources) > 1):
        wanted = offsets(needs["count"] * np.isin(needs["resource"], pool))
        by_way, by_machine = (
            wanted[own["stop_need"]] - wanted[own["first_need"]] for own in (shop.ways, shop.machine_detail)
        )
        least = over_ways(
            np.minimum, by_way * shop.ways["length"].astype(float), shop.first_way, shop.stop_way
        )
        demand = least * _attended(shop)
        crew_work = sum(int(by_machine[group.machines].min()) * time for group, time in cleaning)
        if not (demand.any() or crew_work):
            continue
        users = np.append(shop.ways["calendar"][by_way > 0], shop.machine_detail["calendar"][by_machine > 0])
        start, tail = (
            (0, 0) if crew_work else (picture.head[demand > 0].min(), picture.tail[demand > 0].min())
        )
        work = _whole(demand.sum()) + crew_work
        yield _time_to_supply(
            _resource_supply(shop, pool, np.unique(users).tolist()), int(start), work
        ) + int(tail)


def _resource_supply(shop: Shop, pool: list[int], calendars: list[int]) -> Supply:
    """Its capacity, while something that needs it is on shift."""
    periods, capacities = union_of(shop, calendars), shop.resources.entries["capacity"]
    periods = np.array([[0, shop.reach]]) if periods is None else periods
    full = int(capacities[pool].sum())
    starts, ends, amounts = [periods[:, 0]], [periods[:, 1]], [np.full(len(periods), full)]
    for resource in pool:
        own = shortages_of(shop, resource)
        starts.append(own["start"])
        ends.append(np.minimum(own["end"], shop.reach))
        amounts.append(own["capacity"] - capacities[resource])
    times, rates = _rates(*map(np.concatenate, (starts, ends, amounts)))
    return times, np.maximum(0, rates)
