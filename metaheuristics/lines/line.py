"""A flow line as dense arrays by stage and order. Order n, one past the last, stands for "no order"."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metaheuristics.core.goal import CHANGEOVER, FLOW_TIME, MAKESPAN, TARDINESS, TARDY_ORDERS, Goal
from metaheuristics.core.jit import at, inlined
from metaheuristics.core.rules import PLAIN, SETUPS, Honours
from metaheuristics.core.shop import NONE, Floats, Ints, Mask, Shop, all_ways, changeovers, real_arcs

LINE = Honours(PLAIN | SETUPS, (MAKESPAN, TARDINESS, TARDY_ORDERS, FLOW_TIME, CHANGEOVER))
BARRED = 2**40  # as a length: the order cannot run there
ORDER_BITS, SLOT_BITS = 11, 10  # which leave 31 for a time
_MOST_ORDERS = 2000
_MOST_CELLS = 10_000_000  # of the changeovers, and of the lengths
_LONGEST = 2**31  # horizon


class Line(NamedTuple):
    """A stage's machines are numbered from 0, as its slots."""

    stages: int
    orders: int
    width: Ints  # by stage: its slots
    has_equal_machines: Mask  # by stage: each order may take any, and no changeover or wait follows
    machine: Ints  # [stage, slot], as is the next
    matrix: Ints  # of changeovers; matrix 0 is all zeros
    step: Ints  # [stage, order]; NONE where the order skips the stage
    wait: Ints  # [stage, order]: after its step there
    way: Ints  # [stage, order, slot], as is the next
    length: Ints
    cleaning: NDArray[np.int32]  # [matrix, from order, to order]
    release: Ints  # by order, as are the next two
    due: Ints
    rate: Floats  # what a tick of its delay costs
    weights: Floats  # by figure
    counts_orders: bool  # whether any order's end has a cost of its own


@inlined
def order_cost(line: Line, order: int, end: int) -> float:
    """What the order adds to the figures that are sums over orders."""
    delay = end - line.due[at(order)]
    cost = line.weights[FLOW_TIME] * (end - line.release[at(order)])
    return cost + (line.rate[at(order)] * delay + line.weights[TARDY_ORDERS] if delay > 0 else 0.0)


def line_of(shop: Shop, goal: Goal, stages: Sequence[Ints]) -> Line | None:
    """None unless the shop is a flow line of a handy size. `stages` holds the machines of each."""
    if not (LINE.suits(shop, goal) and len(goal.caps) == 0 and 1 < shop.orders <= _MOST_ORDERS and stages):
        return None
    width = max(map(len, stages))
    cells = max(int(np.count_nonzero(shop.table)) * shop.orders**2, len(stages) * shop.orders * width)
    is_handy = cells <= _MOST_CELLS and shop.horizon < _LONGEST and width <= 2**SLOT_BITS
    if not is_handy or (in_turn := _in_turn(shop, stages)) is None:
        return None
    stage_of, slot_of = np.zeros((2, shop.machines), np.int64)
    machine = np.full((len(stages), width), NONE)
    for stage, own in enumerate(in_turn):
        stage_of[own], slot_of[own], machine[stage, : len(own)] = stage, np.arange(len(own)), own
    steps, ways = all_ways(shop)
    stage, slot = stage_of[shop.ways["machine"][ways]], slot_of[shop.ways["machine"][ways]]
    step, way = np.full((len(stages), shop.orders), NONE), np.full((len(stages), shop.orders, width), NONE)
    step[stage, shop.order_of[steps]], way[stage, shop.order_of[steps], slot] = steps, ways
    following = np.append(shop.min_wait[1 : shop.steps], 0)
    matrix, cleaning = _matrices(shop, machine, step, way)
    length = np.where(way == NONE, BARRED, shop.ways["length"][way])
    is_like_first = (way != NONE) & (length == length[:, :, :1]) & (matrix == 0)[:, None]
    return Line(
        len(stages),
        shop.orders,
        np.array([len(own) for own in in_turn]),
        (is_like_first | (machine == NONE)[:, None]).all(axis=(1, 2)) & ~following.any(),
        machine,
        matrix,
        step,
        np.where(step == NONE, 0, following[step]),
        way,
        length,
        cleaning,
        shop.earliest[shop.first_step[:-1]],
        shop.due,
        shop.weight.astype(float) * goal.weights[TARDINESS],
        goal.weights.astype(float),
        goal.uses(TARDINESS, TARDY_ORDERS, FLOW_TIME),
    )


def _in_turn(shop: Shop, stages: Sequence[Ints]) -> list[Ints] | None:
    """The stages in the direction of flow, or None if an order returns to one or goes against another."""
    stage_of = np.zeros(shop.machines, np.int64)
    for stage, machines in enumerate(stages):
        stage_of[machines] = stage
    stage, arcs = stage_of[shop.ways["machine"][shop.first_way]], real_arcs(shop)
    flow = TopologicalSorter[int](dict.fromkeys(range(len(stages)), ()))
    for later, earlier in np.unique(np.stack([stage[arcs], stage[shop.previous[arcs]]]), axis=1).T.tolist():
        flow.add(later, earlier)
    try:
        return [stages[own] for own in flow.static_order()]
    except CycleError:
        return None


def _matrices(shop: Shop, machine: Ints, step: Ints, way: Ints) -> tuple[Ints, NDArray[np.int32]]:
    cleaned = np.argwhere((machine != NONE) & (shop.table[machine] != 0))
    matrix, cleaning = np.zeros_like(machine), np.zeros((len(cleaned) + 1, *[shop.orders + 1] * 2), np.int32)
    for number, (stage, slot) in enumerate(cleaned.tolist(), 1):
        guests = np.flatnonzero(way[stage, :, slot] != NONE)
        nodes = np.append(step[stage, guests], shop.steps + machine[stage, slot])
        times = changeovers(shop, way[stage, guests, slot], nodes[:, None], step[stage, guests])
        matrix[stage, slot], cleaning[number][np.ix_(np.append(guests, shop.orders), guests)] = number, times
    return matrix, cleaning


def mirrored(line: Line) -> Line | None:
    """The line with time running backwards, if that has the same makespan and nothing else counts."""
    if line.release.any() or line.counts_orders:
        return None
    # A wait now follows the step that it preceded.
    wait, pending = np.zeros_like(line.wait), np.zeros(line.orders, np.int64)
    for stage in range(line.stages):
        is_there = line.step[stage] != NONE
        wait[stage], pending = pending * is_there, np.where(is_there, line.wait[stage], pending)
    by_stage = ("width", "has_equal_machines", "machine", "matrix", "step", "way", "length")
    return line._replace(
        **{name: getattr(line, name)[::-1].copy() for name in by_stage},
        wait=wait[::-1].copy(),
        cleaning=line.cleaning.transpose(0, 2, 1).copy(),
    )
