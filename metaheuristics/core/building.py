"""Puts a shop together from its parts, and cuts smaller shops out of it."""

from collections.abc import Sequence

import numpy as np

from metaheuristics.core.rules import rules_of
from metaheuristics.core.shop import (
    ARC,
    CALENDAR,
    NEVER,
    NONE,
    RESOURCE,
    SHIFT,
    SHORTAGE,
    Calendars,
    Ints,
    Records,
    Resources,
    Shop,
    offsets,
    over_ways,
    real_arcs,
)

_BUCKETS_A_SHIFT = 2  # more of them shorten the scan that follows a look-up


def finished(shop: Shop) -> Shop:
    """The shop with what follows from its arrays: its rules, the arcs out of each step, and its lengths."""
    detail, arcs = shop.detail.copy(), shop.arcs.copy()
    for name, reduce in (("shortest", np.minimum), ("longest", np.maximum)):
        detail[name][: shop.steps] = over_ways(reduce, shop.ways["length"], shop.first_way, shop.stop_way)
    real = real_arcs(shop)
    detail["first_out"], arcs["next_out"] = NONE, NONE
    _chain(real, shop.previous[real], detail["first_out"], arcs["next_out"])
    shop = shop._replace(detail=detail, arcs=arcs)
    return shop._replace(rules=rules_of(shop))


def _chain(items: Ints, keys: Ints, first: Ints, following: Ints) -> None:
    """Link the items of each key into a list."""
    in_order = np.argsort(keys, kind="stable")
    items, keys = items[in_order], keys[in_order]
    first[keys[::-1]] = items[::-1]
    is_followed = keys[1:] == keys[:-1]
    following[items[:-1][is_followed]] = items[1:][is_followed]


def arc_table(steps: int, machines: int, source: Ints, min_wait: Ints, arcs: Records) -> dict[str, Records]:
    """A shop's fields by arc, from its real arcs in any order."""
    target = arcs["target"]
    place = np.full(len(arcs), NONE)
    targets, firsts = np.unique(target, return_index=True)
    place[firsts] = targets
    place[place == NONE] = np.arange(steps, size := steps + len(arcs) - len(targets))
    table, previous, waits = np.zeros(size, ARC), np.full(size, steps + machines), np.zeros(size, np.int64)
    table["target"][:steps], table["max_wait"] = np.arange(steps), NEVER
    table[place], previous[place], waits[place] = arcs, source, min_wait
    table["next_in"] = NONE
    _chain(np.arange(size), table["target"].copy(), np.zeros(steps, np.int64), table["next_in"])
    return {"previous": previous, "min_wait": waits, "arcs": table}


def plain_arcs(target: Ints) -> Records:
    arcs = np.zeros(len(target), ARC)
    arcs["target"], arcs["max_wait"] = target, NEVER
    return arcs


def only_steps(shop: Shop, steps: Ints) -> Shop:
    """The same machines and ways with these steps alone, which must ascend, and the arcs among them."""
    begins = np.diff(shop.order_of[steps], prepend=-1) != 0
    orders, first_step = shop.order_of[steps[begins]], np.append(np.flatnonzero(begins), len(steps))
    renamed = np.full(len(shop.family), NONE)
    renamed[steps] = np.arange(len(steps))
    inner = np.flatnonzero((renamed[shop.previous] != NONE) & (renamed[shop.arcs["target"]] != NONE))
    arcs = shop.arcs[inner]
    arcs["target"] = renamed[arcs["target"]]
    # What is left of two orders of one product may differ.
    shape = np.stack([shop.product[orders], steps[begins] - shop.first_step[orders], np.diff(first_step)])
    nodes = np.append(steps, np.arange(shop.steps, len(shop.family)))
    part = shop._replace(
        steps=len(steps),
        orders=len(orders),
        first_step=first_step,
        product=np.unique(shape, axis=1, return_inverse=True)[1].ravel(),
        order_of=np.cumsum(begins) - 1,
        family=shop.family[nodes],
        detail=shop.detail[nodes],
        **{name: getattr(shop, name)[orders] for name in ("release", "due", "weight")},
        **{name: getattr(shop, name)[steps] for name in ("earliest", "latest", "first_way", "stop_way")},
        **arc_table(len(steps), shop.machines, renamed[shop.previous[inner]], shop.min_wait[inner], arcs),
    )
    return finished(part)


def calendar_table(shifts: Sequence[Ints | None], downtime: Sequence[Ints], reach: int) -> Calendars:
    """By calendar: its periods on shift before `reach`, or None for always, and its downtime.

    Calendars whose shifts are one object share them.
    """
    index, known = np.zeros(len(shifts), CALENDAR), dict[int, Records]()
    rows, buckets = [np.zeros(0, SHIFT)], [np.zeros(0, np.int64)]
    for at, periods in enumerate(shifts):
        if periods is None:
            continue
        if id(periods) not in known:
            own = np.zeros(len(periods) + 1, SHIFT)
            own["start"], own["end"] = np.append(periods[:, 0], reach), np.append(periods[:, 1], 2 * NEVER)
            own["worked"] = offsets(periods[:, 1] - periods[:, 0])
            entry, first = index[at], sum(map(len, rows))
            entry["first_shift"], entry["stop_shift"] = first, first + len(own)
            for kind, ends in (("bucket", own["end"][:-1]), ("work_bucket", own["worked"][1:])):
                bits = (int(ends.max(initial=0)) // (_BUCKETS_A_SHIFT * len(own))).bit_length()
                times = np.arange((int(ends.max(initial=0)) >> bits) + 1) << bits
                entry[f"first_{kind}"], entry[f"{kind}_bits"] = sum(map(len, buckets)), bits
                entry[f"last_{kind}"] = entry[f"first_{kind}"] + len(times) - 1
                buckets.append(first + np.searchsorted(ends, times, "right"))
            rows.append(own)
            known[id(periods)] = entry
        index[at] = known[id(periods)]
    borders = offsets([len(periods) for periods in downtime])
    index["first_downtime"], index["stop_downtime"] = borders[:-1], borders[1:]
    return Calendars(index, _joined(rows), np.concatenate(buckets), np.concatenate(downtime))


def always_open(shop: Shop) -> Calendars:
    count = len(shop.calendars.entries)
    return calendar_table([None] * count, [np.zeros((0, 2), np.int64)] * count, NEVER)


def resource_table(capacities: Sequence[int], shortages: Sequence[Records], needs: Records) -> Resources:
    index, borders = np.zeros(len(capacities), RESOURCE), offsets([len(own) for own in shortages])
    index["capacity"], index["first_shortage"], index["stop_shortage"] = capacities, borders[:-1], borders[1:]
    return Resources(index, _joined([np.zeros(0, SHORTAGE), *shortages]), needs)


def shortages_in(times: Ints, levels: Ints, capacity: int, until: int) -> Records:
    """From a profile with levels[i] from times[i] on, which ends at `until`."""
    is_short = levels < capacity
    shortages = np.zeros(is_short.sum(), SHORTAGE)
    shortages["start"], shortages["end"] = times[is_short], np.append(times[1:], until)[is_short]
    shortages["capacity"] = levels[is_short]
    return shortages


def _joined(parts: Sequence[Records]) -> Records:
    """The type is kept exactly, or numba would compile every kernel again."""
    return np.concatenate(parts, dtype=parts[0].dtype)
