"""The one evaluator: turns a list of steps and their machines into times, figures and a violation.

A list is valid when it keeps each order's steps in recipe order. Each machine runs its steps in list
order, as early as every rule allows. What no timing can mend (a missed deadline, a forbidden
succession, a wait that cannot be shortened) is summed as the violation; 0 means a valid schedule.
"""

from typing import NamedTuple, cast

import numpy as np

from metaheuristics.core.jit import inlined, inner, kernel
from metaheuristics.core.shop import (
    CHANGEOVER,
    FIGURE_COUNT,
    FLOW_TIME,
    FORBIDDEN,
    IDLE,
    MAKESPAN,
    MOVED,
    TARDINESS,
    TARDY_ORDERS,
    Goal,
    Ints,
    Shop,
)

# An unsigned index spares numba's test for a negative one, a third of the hot loop.
at = np.uint64
# A literal 0 is a type of its own to numba, which would compile the callee a second time.
ZERO = cast(int, np.int64(0))

_MOST_PUSHES = 200


class Timing(NamedTuple):
    """The evaluator's workspace and output. Arrays are by step unless noted."""

    start: Ints
    end: Ints  # by node
    before: Ints  # the node that precedes the step on its machine
    cleaning: Ints  # the changeover before the step
    fault: Ints  # the step's part of the violation
    floor: Ints  # input: start no earlier than this; 0 for earliest starts
    pushed: Ints  # the floor that a waiting limit adds
    excess: Ints  # by how much the step last overran its waiting limit
    pushes: Ints
    last: Ints  # by machine: its latest node so far
    figures: Ints


def new_timing(shop: Shop) -> Timing:
    sizes = {"end": len(shop.family), "last": shop.machines, "figures": FIGURE_COUNT}
    return Timing(*(np.zeros(sizes.get(name, shop.steps), np.int64) for name in Timing._fields))


@inlined
def changeover(shop: Shop, machine: int, node: int, step: int) -> int:
    """The changeover when `step` directly follows `node` on `machine`, or FORBIDDEN."""
    return shop.changeover[at(shop.table[at(machine)]), at(shop.family[at(node)]), at(shop.family[at(step)])]


@inner
def _fit(downtime: Ints, first: int, stop: int, start: int, length: int) -> int:
    """The earliest time from `start` at which `length` fits between periods first:stop of `downtime`."""
    high = stop
    while high - first > 4:
        middle = (first + high) // 2
        if downtime[middle, 1] <= start:
            first = middle + 1
        else:
            high = middle
    for period in range(first, stop):
        if start + length <= downtime[period, 0]:
            break
        start = max(start, downtime[period, 1])
    return start


@inlined
def earliest_start(shop: Shop, timing: Timing, step: int, machine: int) -> int:
    """When `step` could start at the end of `machine`'s queue, its order's previous step being placed."""
    s, m = at(step), at(machine)
    node = timing.last[m]
    cleaning, duration = max(0, changeover(shop, machine, node, step)), shop.duration[s, m]
    free = timing.end[at(node)]
    ready = max(timing.end[at(shop.previous[s])] + shop.min_wait[s], shop.earliest[s], timing.floor[s])
    if shop.has_max_wait:
        ready = max(ready, timing.pushed[s])
    # Steps of no length at one instant count as running in step order, which decides their changeovers.
    if duration == 0 and step < node < shop.steps and shop.table[m] != 0 and timing.start[node] == free:
        ready = max(ready, free + 1)
    if len(shop.downtime) == 0:
        return max(ready, free + cleaning)
    first, stop = shop.first_downtime[machine], shop.first_downtime[machine + 1]
    if cleaning > 0:
        free = _fit(shop.downtime, first, stop, free, cleaning) + cleaning
    return _fit(shop.downtime, first, stop, max(ready, free), duration)


@inlined
def append(shop: Shop, timing: Timing, step: int, machine: int) -> None:
    """Place `step` at the end of `machine`'s queue. Waiting limits are left to `evaluate`."""
    s, m = at(step), at(machine)
    node = timing.last[m]
    cleaning = changeover(shop, machine, node, step)
    start = earliest_start(shop, timing, step, machine)
    end = start + shop.duration[s, m]
    timing.start[s], timing.end[s] = start, end
    timing.before[s], timing.last[m] = node, step
    timing.cleaning[s] = max(0, cleaning)
    timing.fault[s] = max(0, end - shop.latest[s]) + (shop.penalty if cleaning == FORBIDDEN else 0)


@inner
def clear(shop: Shop, timing: Timing) -> None:
    """Empty every machine's queue."""
    for machine in range(shop.machines):
        timing.last[machine] = shop.steps + machine
    if shop.has_max_wait:
        for step in range(shop.steps):
            timing.pushed[step] = timing.excess[step] = timing.pushes[step] = 0


@inlined
def _push_previous(shop: Shop, timing: Timing, step: int) -> bool:
    """Delay the order's previous step if `step` waited too long, and tell whether to time it again.

    An excess that comes back unchanged means that the delay reaches `step` itself through other
    orders, so that no timing helps. It then counts as a fault.
    """
    excess = timing.start[step] - timing.end[shop.previous[step]] - shop.max_wait[step]
    if excess <= 0:
        return False
    timing.pushes[step] += _MOST_PUSHES // 3 if excess == timing.excess[step] else 1
    timing.excess[step] = excess
    if timing.pushes[step] > _MOST_PUSHES:
        timing.fault[step] += excess
        return False
    timing.pushed[step - 1] = timing.start[step - 1] + excess
    return True


@inlined
def time_range(shop: Shop, sequence: Ints, machine: Ints, timing: Timing, first: int, stop: int) -> None:
    """Append sequence[first:stop]. Linear, but a waiting limit may send it back, also to before `first`."""
    if not shop.is_plain:
        _time_with_rules(shop, sequence, machine, timing, first, stop)
        return
    # What `append` comes to in a plain shop, at a third of its cost.
    for position in range(first, stop):
        step = sequence[at(position)]
        s, m = at(step), at(machine[at(step)])
        node = timing.last[m]
        cleaning = changeover(shop, machine[s], node, step)
        ready = max(timing.end[at(shop.previous[s])] + shop.min_wait[s], shop.earliest[s], timing.floor[s])
        start = max(ready, timing.end[at(node)] + cleaning)
        timing.start[s], timing.end[s] = start, start + shop.duration[s, m]
        timing.before[s], timing.last[m], timing.cleaning[s] = node, step, cleaning


@inner
def _time_with_rules(
    shop: Shop, sequence: Ints, machine: Ints, timing: Timing, first: int, stop: int
) -> None:
    position = first
    while position < stop:
        step = sequence[at(position)]
        append(shop, timing, step, machine[at(step)])
        position += 1
        if shop.has_max_wait and _push_previous(shop, timing, step):
            while True:
                position -= 1
                undone = sequence[position]
                timing.last[machine[undone]] = timing.before[undone]
                if undone == step - 1:
                    break


@kernel
def measure(shop: Shop, machine: Ints, timing: Timing) -> int:
    """Fill `timing.figures` from the times, and return the violation. Linear."""
    makespan = tardiness = tardy = flow_time = 0
    for order in range(shop.orders):
        end = timing.end[at(shop.first_step[order + 1] - 1)]
        delay = max(0, end - shop.due[order])
        makespan = max(makespan, end)
        tardiness += shop.weight[order] * delay
        tardy += delay > 0
        flow_time += end - shop.release[order]
    cleaning = idle = moved = violation = 0
    for step in range(shop.steps):
        cleaning += timing.cleaning[step]
        violation += timing.fault[step]
        node = timing.before[step]
        idle += timing.start[step] - timing.end[at(node)] if node < shop.steps else 0
        moved += is_moved(shop, step, machine[step], timing.start[step])
    figures = timing.figures
    figures[MAKESPAN], figures[TARDINESS], figures[TARDY_ORDERS] = makespan, tardiness, tardy
    figures[FLOW_TIME], figures[CHANGEOVER], figures[IDLE], figures[MOVED] = flow_time, cleaning, idle, moved
    return violation


@inlined
def is_moved(shop: Shop, step: int, machine: int, start: int) -> int:
    reference = shop.reference_machine[at(step)]
    return 1 if reference >= 0 and (machine != reference or start != shop.reference_start[at(step)]) else 0


@kernel
def evaluate(shop: Shop, sequence: Ints, machine: Ints, timing: Timing) -> int:
    """Time and measure a whole list, and return its violation. `machine` is by step."""
    clear(shop, timing)
    time_range(shop, sequence, machine, timing, ZERO, shop.steps)
    return measure(shop, machine, timing)


@inlined
def weighted_cost(goal: Goal, figures: Ints) -> float:
    cost = 0.0
    for figure in range(FIGURE_COUNT):
        cost += float(goal.weights[figure]) * figures[figure]
    return cost


@inlined
def over_caps(goal: Goal, figures: Ints) -> int:
    """By how much the figures exceed the goal's caps; it adds to the violation."""
    total = 0
    for cap in range(len(goal.caps)):
        value = 0
        for figure in range(FIGURE_COUNT):
            value += goal.cap_weights[cap, figure] * figures[figure]
        total += max(0, value - goal.caps[cap])
    return total
