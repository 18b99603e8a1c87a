"""The problem as flat arrays of whole numbers.

Steps are numbered order by order, so that each comes after all that it must follow. With n steps, arrays
"by node" have extra entries: node n + m stands for the start of machine m, and the last node for "no step".
What the inner loops read has an array of its own. The rest lies in records.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Records = Any  # a structured array: `records["field"]` in numpy, and `records[at].field` in a kernel

NEVER = 2**60
NONE = -1
INELIGIBLE = -1
FORBIDDEN = -1
PAUSE, RUN, AVOID = range(3)  # what a step does at the end of a shift

# A family's low bits are its class: its row and column in the changeover tables.
CLASS_BITS = 24
CLASS_MASK = 2**CLASS_BITS - 1
CLEAN = 0  # the family of a machine that needs no first changeover
_SMALL_SHOP = 2000  # steps


def record_type(*fields: str) -> np.dtype[np.void]:
    return np.dtype([(name, np.int64) for name in fields], align=True)


# One way to run a step. Steps with equal ways share them, and a step's ways are sorted by machine.
WAY = record_type(
    "machine",
    "length",
    "table",  # its machine's
    "setup",
    "lead",  # the work that is done before the next steps may start
    "calendar",
    "first_need",
    "stop_need",
)
# Arc s, for each step s, is the first arc into it. It comes from "no step" if there is none.
ARC = record_type(
    "target",
    "max_wait",  # NEVER without a limit
    "next_in",  # the next arc with this target, or NONE
    "next_out",  # the next arc with this source, or NONE
    "overlaps",
    "holds",
    "links_orders",
)
DETAIL = record_type(
    "number",  # the step's place in its recipe; 0 for a machine's initial product, which any step matches
    "rank",  # steps that start and leave a machine at one instant count as running in this order
    "has_own_family",
    "off_shift",
    "latest_start",  # NEVER without a pin
    "earliest_cleaning",
    "reference_machine",  # NONE for a step that cannot count as moved
    "reference_start",
    "first_unpinned",  # the step's ways, were it not pinned to a machine
    "stop_unpinned",
    # These three follow from the rest.
    "first_out",  # the first arc that leaves it, or NONE
    "shortest",
    "longest",
)
MACHINE = record_type(
    "free_from",
    "is_unlimited",
    # Of its changeovers. Its own calendar has the machine's number.
    "calendar",
    "first_need",
    "stop_need",
)
# Bucket b from `first_bucket` names the first shift that ends after the time b << `bucket_bits`. The work
# buckets do the same for time on shift.
CALENDAR = record_type(
    "first_shift",
    "stop_shift",  # equal to the first, if it is always on shift
    "first_bucket",
    "last_bucket",
    "bucket_bits",
    "first_work_bucket",
    "last_work_bucket",
    "work_bucket_bits",
    "first_downtime",
    "stop_downtime",
)
SHIFT = record_type("start", "end", "worked")  # `worked` is the time on shift before it
NEED = record_type("resource", "count")
RESOURCE = record_type("capacity", "first_shortage", "stop_shortage")
SHORTAGE = record_type("start", "end", "capacity")


class Calendars(NamedTuple):
    """A calendar's periods are sorted and disjoint. Its last shift starts at the shop's `reach`, for good."""

    entries: Records
    shifts: Records
    buckets: Ints
    downtime: Ints  # [period, 0 for start or 1 for end]


class Resources(NamedTuple):
    """`capacity` is a resource's largest, and a shortage a period with less. Time off shift is none."""

    entries: Records
    shortages: Records
    needs: Records


class Shop(NamedTuple):
    steps: int
    machines: int
    orders: int
    rules: int  # a set of the bits in `rules.py`
    penalty: int  # the violation that one forbidden succession counts for
    reach: int  # calendars are known up to here, and nothing may end later
    horizon: int  # some optimal schedule has ended by then, for every goal but earliness
    weeks_repeat: bool  # the horizon is proved only if they do, which a change of the clocks spoils
    # By order.
    first_step: Ints  # with one more entry, so that order j has steps first_step[j]:first_step[j + 1]
    product: Ints  # orders of one product have the same steps, though perhaps of other lengths
    release: Ints
    due: Ints  # NEVER without one
    weight: Ints
    # By step.
    order_of: Ints
    earliest: Ints  # start: a release, the moment of replanning or a pin
    latest: Ints  # end: a deadline or a pin; NEVER without one
    first_way: Ints
    stop_way: Ints
    # By arc.
    previous: Ints  # the node that it comes from
    min_wait: Ints
    arcs: Records
    # By node.
    family: Ints
    detail: Records
    # By machine.
    table: Ints  # table 0 is all zeros, and serves the machines without changeovers and set-ups
    machine_detail: Records
    # [table, from class, to class], or FORBIDDEN. Column 0 is for a family that follows itself.
    changeover: Ints
    ways: Records
    calendars: Calendars
    resources: Resources


def last_steps(shop: Shop) -> Ints:
    """By order: a step that nothing in it follows. In a chain, that is the step that ends it."""
    return shop.first_step[1:] - 1


def order_ends(shop: Shop, end: Ints) -> Ints:
    return np.maximum.reduceat(end, shop.first_step[:-1])


def order_starts(shop: Shop, start: Ints) -> Ints:
    return np.minimum.reduceat(start, shop.first_step[:-1])


def is_small(shop: Shop) -> bool:
    """Whether a search that moves single steps gets far within seconds."""
    return shop.steps <= _SMALL_SHOP


def by_step(shop: Shop, field: str) -> Ints:
    return shop.detail[field][: shop.steps]


def shortest_durations(shop: Shop) -> Ints:
    return by_step(shop, "shortest").copy()


def locked_steps(shop: Shop) -> Mask:
    """The steps that have no play, in time or in their way."""
    is_pinned = (by_step(shop, "latest_start") < NEVER) & (shop.stop_way - shop.first_way == 1)
    is_tight = shop.latest - shop.earliest <= by_step(shop, "shortest")
    return np.where(by_step(shop, "latest_start") < NEVER, is_pinned, is_tight)


def downtime_of(shop: Shop, calendar: int) -> Ints:
    """The periods of a calendar or a machine, one a row."""
    own = shop.calendars.entries[calendar]
    return shop.calendars.downtime[own["first_downtime"] : own["stop_downtime"]]


def shifts_of(shop: Shop, calendar: int) -> Records:
    """There are none if it is always on shift."""
    own = shop.calendars.entries[calendar]
    return shop.calendars.shifts[own["first_shift"] : own["stop_shift"]]


def shortages_of(shop: Shop, resource: int) -> Records:
    own = shop.resources.entries[resource]
    return shop.resources.shortages[own["first_shortage"] : own["stop_shortage"]]


def needs_of(shop: Shop, user: Records) -> list[tuple[int, int]]:
    """The resources and counts of a way, or of a machine's changeovers."""
    return shop.resources.needs[user["first_need"] : user["stop_need"]].tolist()


def ranges(first: Ints, stop: Ints) -> Ints:
    """All numbers of the ranges first[i]:stop[i], one range after another."""
    counts = stop - first
    return np.repeat(stop - np.cumsum(counts), counts) + np.arange(counts.sum())


def offsets(counts: Ints | list[int]) -> Ints:
    """Where each of several ranges starts, and where the last ends."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def steps_of(shop: Shop, orders: Ints) -> Ints:
    """The steps of `orders`, order by order."""
    return ranges(shop.first_step[orders], shop.first_step[orders + 1])


def all_ways(shop: Shop, steps: Ints | None = None) -> tuple[Ints, Ints]:
    """Each way of each step, as the step's place in `steps` and the way."""
    first, stop = (
        (shop.first_way, shop.stop_way) if steps is None else (shop.first_way[steps], shop.stop_way[steps])
    )
    return np.repeat(np.arange(len(first)), stop - first), ranges(first, stop)


def over_ways(reduce: np.ufunc, values: Ints, first: Ints, stop: Ints) -> Ints:
    """`values` by way, reduced over each range of ways. Each distinct range is gone through once."""
    spans, alike = np.unique(first * (len(values) + 1) + stop, return_inverse=True)
    first, stop = np.divmod(spans, len(values) + 1)
    return reduce.reduceat(values[ranges(first, stop)], offsets(stop - first)[:-1])[alike]


def users_of_ways(first: Ints, stop: Ints, ways: int) -> Ints:
    """By way: how many of the ranges hold it."""
    return np.cumsum(np.bincount(first, minlength=ways + 1) - np.bincount(stop, minlength=ways + 1))[:ways]


def guest_counts(shop: Shop) -> Ints:
    """By machine: the ways that steps have on it."""
    users = users_of_ways(shop.first_way, shop.stop_way, len(shop.ways))
    return np.bincount(shop.ways["machine"], users, shop.machines).astype(np.int64)


def machines_for(shop: Shop, steps: Ints) -> Mask:
    """By machine: whether one of `steps` can run on it."""
    return np.bincount(shop.ways["machine"][all_ways(shop, steps)[1]], minlength=shop.machines) > 0


def ways_on(shop: Shop, steps: Ints, machines: Ints) -> Ints:
    """The shortest way of each step on its entry of `machines`, or NONE."""
    place, ways = all_ways(shop, steps)
    fits = np.flatnonzero(shop.ways["machine"][ways] == machines[place])
    fits = fits[np.argsort(-shop.ways["length"][ways[fits]], kind="stable")]
    found = np.full(len(steps), NONE)
    found[place[fits]] = ways[fits]
    return found


def lengths_on(shop: Shop, steps: Ints, machines: Ints) -> Ints:
    """[step, machine]: the shortest length, or INELIGIBLE. For a few steps or a few machines."""
    place, ways = all_ways(shop, steps)
    column = np.full(shop.machines, len(machines))
    column[machines] = np.arange(len(machines))
    lengths = np.full((len(steps), len(machines) + 1), NEVER)
    np.minimum.at(lengths, (place, column[shop.ways["machine"][ways]]), shop.ways["length"][ways])
    return np.where(lengths == NEVER, INELIGIBLE, lengths)[:, :-1]


def listed_changeovers(shop: Shop, table: Ints | int, old: Ints, new: Ints) -> Ints:
    """From the families `old` to `new`, without set-ups. The arguments broadcast."""
    return shop.changeover[table, old & CLASS_MASK, (new & CLASS_MASK) * (old != new)]


def changeovers(shop: Shop, ways: Ints, nodes: Ints, steps: Ints) -> Ints:
    """When `steps` run in `ways` directly after `nodes`, set-ups included. The arguments broadcast."""
    old, new, number = shop.family[nodes], shop.family[steps], shop.detail["number"]
    listed = listed_changeovers(shop, shop.ways["table"][ways], old, new)
    matches = (
        (shop.detail["has_own_family"][steps] > 0) | (number[nodes] == 0) | (number[nodes] == number[steps])
    )
    setup = np.where((old == new) & matches, 0, shop.ways["setup"][ways])
    return np.where(listed == FORBIDDEN, FORBIDDEN, np.maximum(listed, setup))


def inner_arcs(shop: Shop) -> Ints:
    """Those between two steps of one order."""
    return np.flatnonzero((shop.previous < shop.steps) & (shop.arcs["links_orders"] == 0))


def sinks(shop: Shop) -> Mask:
    """The steps that nothing in their order follows."""
    is_sink = np.ones(shop.steps, bool)
    is_sink[shop.previous[inner_arcs(shop)]] = False
    return is_sink


def real_arcs(shop: Shop) -> Ints:
    """Those that come from a step."""
    return np.flatnonzero(shop.previous < shop.steps)
