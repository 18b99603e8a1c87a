"""The problem as flat arrays of whole numbers.

Steps are numbered order by order. With n steps, arrays "by node" have extra entries: node n + m stands
for the start of machine m, and the last node for the start of every order. These end at time 0.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

NEVER = 2**60
INELIGIBLE = -1
FORBIDDEN = -1

# MOVED counts the steps that differ from a reference schedule, for replanning.
MAKESPAN, TARDINESS, TARDY_ORDERS, FLOW_TIME, CHANGEOVER, IDLE, MOVED = range(7)
FIGURE_COUNT = 7


class Shop(NamedTuple):
    steps: int
    machines: int
    orders: int
    # By order.
    first_step: Ints  # with one more entry, so that order j has steps first_step[j]:first_step[j + 1]
    product: Ints
    release: Ints
    due: Ints  # NEVER without one
    weight: Ints
    # By step.
    order_of: Ints
    previous: Ints  # the order's previous node
    min_wait: Ints  # before this step
    max_wait: Ints  # before this step; NEVER without a limit
    earliest: Ints  # start: a release, the moment of replanning or a lock
    latest: Ints  # end: a deadline or a lock; NEVER without one
    reference_machine: Ints  # -1 for a step that cannot count as moved
    reference_start: Ints
    duration: Ints  # [step, machine], or INELIGIBLE
    first_option: Ints  # step s can run on options[first_option[s]:first_option[s + 1]]
    options: Ints
    # Changeovers.
    family: Ints  # by node; the last family is that of a clean machine
    table: Ints  # by machine; table 0 is all zeros, and serves the machines without changeovers
    changeover: Ints  # [table, from family, to family], or FORBIDDEN
    # Machine m is down in downtime[first_downtime[m]:first_downtime[m + 1]], sorted and disjoint.
    first_downtime: Ints
    downtime: Ints  # [period, 0 for start or 1 for end]
    has_max_wait: bool
    is_plain: bool  # no hard limits, no downtime and no step without length
    penalty: int  # the violation that one forbidden succession counts for


class Goal(NamedTuple):
    """Minimise weights @ figures, subject to cap_weights @ figures <= caps."""

    weights: Ints
    cap_weights: Ints  # [cap, figure]
    caps: Ints

    def uses(self, figure: int) -> bool:
        return bool(self.weights[figure] or self.cap_weights[:, figure].any())

    def only(self, figure: int) -> bool:
        return [f for f in range(FIGURE_COUNT) if self.uses(f)] == [figure]


def single_goal(figure: int) -> Goal:
    weights = np.zeros(FIGURE_COUNT, np.int64)
    weights[figure] = 1
    return Goal(weights, np.zeros((0, FIGURE_COUNT), np.int64), np.zeros(0, np.int64))


def shortest_durations(shop: Shop) -> Ints:
    return np.where(shop.duration == INELIGIBLE, NEVER, shop.duration).min(axis=1)


def last_steps(shop: Shop) -> Ints:
    return shop.first_step[1:] - 1


def locked_steps(shop: Shop) -> Mask:
    """The steps whose time window leaves them no play."""
    return shop.latest - shop.earliest <= shortest_durations(shop)


def is_loose(shop: Shop, goal: Goal) -> bool:
    """Whether no lock and no figure holds steps to their times, so that a part can be searched alone."""
    return not (goal.uses(IDLE) or goal.uses(MOVED) or locked_steps(shop).any())


def downtime_of(shop: Shop, machine: int) -> Ints:
    """The machine's periods, one a row."""
    return shop.downtime[shop.first_downtime[machine] : shop.first_downtime[machine + 1]]


def has_changeovers(shop: Shop) -> bool:
    return bool(shop.table.any())


def has_hard_limits(shop: Shop) -> bool:
    """Whether some sequence of steps can be invalid however it is timed."""
    return bool(shop.has_max_wait or (shop.latest < NEVER).any() or (shop.changeover == FORBIDDEN).any())


def steps_of(shop: Shop, orders: Ints) -> Ints:
    """The steps of `orders`, order by order."""
    counts = shop.first_step[orders + 1] - shop.first_step[orders]
    return np.repeat(shop.first_step[orders + 1] - np.cumsum(counts), counts) + np.arange(counts.sum())


def only_steps(shop: Shop, steps: Ints) -> Shop:
    """The same machines with these steps alone. Those of one order must stand together, in recipe order."""
    begins = np.diff(shop.order_of[steps], prepend=-1) != 0
    orders = shop.order_of[steps[begins]]
    by_step = (
        "min_wait",
        "max_wait",
        "earliest",
        "latest",
        "reference_machine",
        "reference_start",
        "duration",
    )
    part = shop._replace(
        steps=len(steps),
        orders=len(orders),
        first_step=np.append(np.flatnonzero(begins), len(steps)),
        order_of=np.cumsum(begins) - 1,
        previous=np.where(begins, len(steps) + shop.machines, np.arange(len(steps)) - 1),
        family=np.append(shop.family[steps], shop.family[shop.steps :]),
        **{name: getattr(shop, name)[orders] for name in ("product", "release", "due", "weight")},
        **{name: getattr(shop, name)[steps] for name in by_step},
    )
    return with_flags(with_options(part))


def with_options(shop: Shop) -> Shop:
    """The shop with each step's options listed from its durations."""
    eligible = shop.duration != INELIGIBLE
    first_option = np.append(0, np.cumsum(eligible.sum(axis=1)))
    return shop._replace(first_option=first_option, options=np.nonzero(eligible)[1].copy())


def with_flags(shop: Shop) -> Shop:
    """The shop with `has_max_wait` and `is_plain` set to what its arrays say."""
    shop = shop._replace(has_max_wait=bool((shop.max_wait < NEVER).any()))
    return shop._replace(
        is_plain=not (has_hard_limits(shop) or len(shop.downtime) or (shop.duration == 0).any())
    )


def horizon(shop: Shop) -> int:
    """A time by which some optimal schedule has ended, for every goal.

    After the last release, downtime and reference start, a moment at which nothing runs, is cleaned or
    serves a minimum wait can be cut out without harm to any figure.
    """
    into = np.maximum(1, shop.changeover.max(axis=(0, 1)))[shop.family[: shop.steps]]
    fixed = max(shop.earliest.max(), shop.downtime.max(initial=0), shop.reference_start.max())
    return int(fixed) + sum((shop.duration.max(axis=1) + shop.min_wait + into).tolist())


def heads_and_tails(shop: Shop) -> tuple[Ints, Ints]:
    """By step, from its own order alone: the earliest start, and the least time that must follow its end."""
    shortest = shortest_durations(shop)
    head, tail = shop.earliest.copy(), np.zeros(shop.steps, np.int64)
    number = np.arange(shop.steps) - shop.first_step[shop.order_of]
    layers = np.split(np.argsort(number, kind="stable"), np.cumsum(np.bincount(number))[:-1])[1:]
    for steps in layers:
        head[steps] = np.maximum(head[steps], head[steps - 1] + shortest[steps - 1] + shop.min_wait[steps])
    for steps in reversed(layers):
        tail[steps - 1] = tail[steps] + shortest[steps] + shop.min_wait[steps]
    return head, tail
