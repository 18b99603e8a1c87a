"""A few orders alone. If they have no schedule, neither has the plant."""

from collections.abc import Iterator

import numpy as np

from cpfjsp.solvers.groups import guests_of
from metaheuristics.core import rules
from metaheuristics.core.building import finished, only_steps
from metaheuristics.core.graph import soonest_times, tails
from metaheuristics.core.plan import Plan
from metaheuristics.core.shop import (
    CLASS_BITS,
    CLASS_MASK,
    FORBIDDEN,
    NEVER,
    Ints,
    Shop,
    by_step,
    listed_changeovers,
    order_ends,
    order_starts,
    real_arcs,
    steps_of,
)

SUBPLANTS = rules.Honours(rules.REAL_PLANTS)
_MOST_SUSPECTS = 40
_GROWTH = 3


def subplant(shop: Shop, orders: Ints) -> Shop:
    """The shop with only `orders`, ascending. Changeovers shrink to what absent orders could make them."""
    part = only_steps(shop, steps_of(shop, orders))
    if len(orders) == shop.orders:
        return part
    families, family = np.unique(part.family, return_inverse=True)
    changeover = np.stack([_with_detours(shop, table, families) for table in range(len(shop.changeover))])
    # An absent step may be the one to pay a set-up, and may clean at another time than one would here.
    ways, machines = part.ways.copy(), part.machine_detail.copy()
    ways["setup"], machines["stop_need"], machines["calendar"] = (
        0,
        machines["first_need"],
        np.arange(shop.machines),
    )
    own_class = (family + 1) << CLASS_BITS | (family + 1)
    return finished(
        part._replace(family=own_class, changeover=changeover, ways=ways, machine_detail=machines)
    )


def _with_detours(shop: Shop, table: int, families: Ints) -> Ints:
    """A table with a class for each of `families`. A detour passes through families that are run."""

    def times(old: Ints, new: Ints) -> Ints:
        listed = listed_changeovers(shop, table, old, new)
        return np.where(listed == FORBIDDEN, NEVER, listed)

    run = np.unique(shop.family[guests_of(shop, np.flatnonzero(shop.table == table))])
    # Two of a class are enough to stand for all its families.
    run = run[np.argsort(run & CLASS_MASK, kind="stable")]
    run = run[np.arange(len(run)) - np.searchsorted(run & CLASS_MASK, run & CLASS_MASK) < 2]
    # Leaving for the same family only puts off the change.
    out = np.where(families[:, None] == run, NEVER, times(families[:, None], run)).min(axis=1, initial=NEVER)[
        :, None
    ]
    back = np.where(run[:, None] == families, NEVER, times(run[:, None], families)).min(axis=0, initial=NEVER)
    # Downtime may fall between the two halves of a detour, so then only one counts.
    detour = np.maximum(out, back) if shop.rules & rules.DOWNTIME else out + back
    least = np.minimum(times(families[:, None], families), detour)
    cells = np.zeros((len(families) + 1,) * 2, np.int64)
    cells[1:, 1:], cells[1:, 0] = least, least.diagonal()
    return np.where(cells >= NEVER, FORBIDDEN, cells)


def suspects(shop: Shop, plan: Plan) -> Iterator[Ints]:
    """Growing sets of orders with hard times, around the first that `plan` fails, with their parts."""
    (head, soonest), tail = soonest_times(shop), tails(shop)
    hopeless = soonest > shop.latest
    is_late = (plan.end > shop.latest) | (plan.start > by_step(shop, "latest_start"))
    failed = np.flatnonzero(hopeless if hopeless.any() else is_late)
    if not len(failed):
        return
    step = failed[np.argmin(shop.latest[failed])]
    order, begins = shop.order_of[step], order_starts(shop, head)
    closes = order_starts(shop, shop.latest + tail)
    opens = closes - order_ends(shop, soonest) + begins  # its latest start
    distance = np.maximum(0, opens - shop.latest[step]) + np.maximum(0, begins[order] - closes)
    distance[order] = -1
    nearest = np.lexsort((np.abs(closes - closes[order]), distance))
    nearest, size = nearest[closes[nearest] < NEVER][:_MOST_SUSPECTS], 1
    while size < _GROWTH * len(nearest):
        yield _with_parts(shop, nearest[:size])
        size *= _GROWTH


def _with_parts(shop: Shop, orders: Ints) -> Ints:
    arcs = real_arcs(shop)
    earlier, later = shop.order_of[shop.previous[arcs]], shop.order_of[shop.arcs["target"][arcs]]
    while len(wider := np.union1d(orders, earlier[np.isin(later, orders)])) > len(orders):
        orders = wider
    return wider
