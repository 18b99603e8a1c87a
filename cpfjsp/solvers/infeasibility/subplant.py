"""A few orders alone. If they have no schedule, neither has the plant."""

from collections.abc import Iterator

import numpy as np

from metaheuristics.core.plan import Plan
from metaheuristics.core.shop import (
    FORBIDDEN,
    INELIGIBLE,
    NEVER,
    Ints,
    Shop,
    heads_and_tails,
    last_steps,
    only_steps,
    shortest_durations,
    steps_of,
    with_flags,
)

_MOST_SUSPECTS = 40


def subplant(shop: Shop, orders: Ints) -> Shop:
    """The shop with only `orders`, ascending. Changeovers shrink to what a detour could cost."""
    part = only_steps(shop, steps_of(shop, orders))
    families, family = np.unique(part.family, return_inverse=True)
    changeover = np.stack([_with_detours(shop, table, families) for table in range(len(shop.changeover))])
    return with_flags(part._replace(family=family, changeover=changeover))


def _with_detours(shop: Shop, table: int, families: Ints) -> Ints:
    """A detour leaves for a family that is run, and comes back from one."""
    times = np.where(shop.changeover[table] == FORBIDDEN, NEVER, shop.changeover[table])
    run = np.unique(
        shop.family[: shop.steps][(shop.duration[:, shop.table == table] != INELIGIBLE).any(axis=1)]
    )
    leaving, entering = times[np.ix_(families, run)], times[np.ix_(run, families)]
    direct = times[np.ix_(families, families)]
    # Leaving for the same family only puts off the change.
    out = np.where(families[:, None] == run, NEVER, leaving).min(axis=1, initial=NEVER)[:, None]
    back = np.where(run[:, None] == families, NEVER, entering).min(axis=0, initial=NEVER)
    # Downtime may fall between the two halves of a detour, so then only one counts.
    detour = np.maximum(out, back) if len(shop.downtime) else out + back
    least = np.minimum(direct, detour)
    return np.where(least >= NEVER, FORBIDDEN, least)


def suspects(shop: Shop, plan: Plan) -> Iterator[Ints]:
    """Growing sets of orders with hard times, around the first one that `plan` fails."""
    head, tail = heads_and_tails(shop)
    hopeless = head + shortest_durations(shop) > shop.latest
    failed = np.flatnonzero(hopeless if hopeless.any() else plan.end > shop.latest)
    if not len(failed):
        return
    step = failed[np.argmin(shop.latest[failed])]
    order, firsts = shop.order_of[step], shop.first_step[:-1]
    closes = np.minimum.reduceat(shop.latest + tail, firsts)
    opens = closes - (head + shortest_durations(shop))[last_steps(shop)] + head[firsts]  # its latest start
    distance = np.maximum(0, opens - shop.latest[step]) + np.maximum(0, head[firsts[order]] - closes)
    distance[order] = -1
    nearest = np.lexsort((np.abs(closes - closes[order]), distance))
    nearest, size = nearest[closes[nearest] < NEVER][:_MOST_SUSPECTS], 1
    while size < 3 * len(nearest):
        yield np.sort(nearest[:size])
        size *= 3
