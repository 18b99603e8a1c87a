"""Groups of machines with the work that cannot leave them, and bounds that take no search."""

from typing import NamedTuple

import numpy as np

from metaheuristics.core.shop import FORBIDDEN, INELIGIBLE, NEVER, Ints, Shop, shortest_durations

_MOST_GROUPS = 40


class Group(NamedTuple):
    machines: Ints
    steps: Ints  # those that can run nowhere else
    closed: bool  # no other step can run on these machines


def machine_groups(shop: Shop) -> list[Group]:
    """The closed groups, which are a plant's stages, and the most used sets of eligible machines."""
    eligible = shop.duration != INELIGIBLE
    packed = np.ascontiguousarray(np.packbits(eligible, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, example, set_of, uses = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    sets = eligible[example]

    label = np.arange(shop.machines)
    for members in sets:
        label[np.isin(label, label[members])] = label[members].min()
    closed = [label == name for name in np.unique(label[sets.any(axis=0)])]
    popular = sets[np.lexsort((-uses, sets.sum(axis=1) > 1))[:_MOST_GROUPS]]
    groups = {}
    for at, members in enumerate([*closed, *popular]):
        if members.tobytes() not in groups:
            confined = ~sets[:, ~members].any(axis=1)
            groups[members.tobytes()] = Group(
                np.flatnonzero(members), np.flatnonzero(confined[set_of]), at < len(closed)
            )
    return list(groups.values())


def cheapest_entries(shop: Shop, group: Group) -> Ints:
    """The least changeover into each of the group's steps, ascending. One a family comes from another."""
    families, batches = np.unique(shop.family[group.steps], return_counts=True)
    sources = np.unique(
        shop.family[: shop.steps][(shop.duration[:, group.machines] != INELIGIBLE).any(axis=1)]
    )
    change, repeat = np.full((2, len(families)), NEVER)
    for table in np.unique(shop.table[group.machines]):
        costs = shop.changeover[table][np.ix_(sources, families)]
        costs = np.where(costs == FORBIDDEN, NEVER, costs)
        change = np.minimum(change, np.where(sources[:, None] == families, NEVER, costs).min(axis=0))
        repeat = np.minimum(repeat, costs.min(axis=0))
    entries = np.append(change, np.repeat(repeat, batches - 1))
    return np.sort(np.where(entries == NEVER, 0, entries))


def load_bound(shop: Shop, group: Group, head: Ints, tail: Ints) -> int:
    """The makespan if the group's work could be shared out evenly."""
    steps, count = group.steps, len(group.machines)
    work, head, tail = shortest_durations(shop)[steps], head[steps], tail[steps]
    entries, heads, tails = cheapest_entries(shop, group), np.sort(head), np.sort(tail)
    bound = min(
        -(-int(heads[:used].sum() + work.sum() + entries[:-used].sum() + tails[:used].sum()) // used)
        for used in range(1, min(count, len(steps)) + 1)
    )
    # The same for the steps that cannot start before some time, or must end some time before the end.
    for near, far in ((head, tail), (tail, head)):
        latest_first = np.argsort(-near)
        shared = -(-np.cumsum(work[latest_first]) // count)
        bound = max(
            bound, int((near[latest_first] + shared + np.minimum.accumulate(far[latest_first])).max())
        )
    return bound
