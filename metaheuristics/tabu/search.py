"""Tabu search: a critical step goes to another machine or to an end of its block, by heads and tails."""

import math
from typing import NamedTuple

import numpy as np

from metaheuristics.core.goal import MAKESPAN, Goal
from metaheuristics.core.jit import ZERO, at, inlined, inner, kernel
from metaheuristics.core.plan import Plan, make_plan
from metaheuristics.core.rng import Rng, below, new_rng, uniform
from metaheuristics.core.shop import NEVER, Floats, Ints, Shop
from metaheuristics.tabu.graph import (
    AFTER,
    BEFORE,
    END,
    FIRST,
    LAST_CRITICAL,
    LENGTH,
    REST,
    STOP,
    Graph,
    between,
    holding_up,
    link_up,
    may_pass,
    move,
    new_graph,
    ready,
    remainder,
)

CLOCK, NOW, WORK, BEST, BEST_WORK, IMPROVED, TIES = range(7)
_LAST_RESORT = 1e30
_REACH = 4  # places
_ENTRIES, _SCATTER = 2**15, 20251  # of the tabu table; an odd number near its golden section
# The least tenure and its spread. Longer ones measured worse where steps have a choice of machines.
_ORDER_TENURE, _MACHINE_TENURE = (2, 8), (2, 6)
_TENURE_GROWTH = 0.32  # where they have none, it grows with this power of their number
_THRIFTS = 0.2, 1.4  # low suits tight job shops and high suits flexible ones, so each restart draws its own


class Memory(NamedTuple):
    # By `_entry` of two nodes: until when a step may not be put in front of a step, or on a machine, again.
    tabu: Ints
    counters: Ints
    path: Ints
    shifts: Ints  # [shift, (from place, to place)], of one block
    choice: Ints  # step, way, left, right
    score: Floats  # of the choice
    best_sequence: Ints
    best_way: Ints
    tenure: int  # the least number of moves for which an order of two steps may not return
    thrift: float  # what a tick of extra work counts for, beside a tick of path length
    rng: Rng


@inlined
def _entry(one: int, two: int) -> np.uint64:
    """Few pairs are tabu at a time, so a small table serves, and two that collide only bar one move more."""
    return at((one * _SCATTER + two) & (_ENTRIES - 1))


@inlined
def _consider(
    memory: Memory, length: int, extra: float, tabu: bool, choice: tuple[int, int, int, int]
) -> None:
    """Keep the lowest score, ties at random. A tabu move is a last resort, unless it promises a new best."""
    score = length + extra
    if tabu and length >= memory.counters[BEST]:
        score = _LAST_RESORT
    if score <= memory.score[0]:
        memory.counters[TIES] = memory.counters[TIES] + 1 if score == memory.score[0] else 1
        if below(memory.rng, memory.counters[TIES]) == 0:
            memory.score[0] = score
            memory.choice[0], memory.choice[1], memory.choice[2], memory.choice[3] = choice


@inlined
def _critical_path(shop: Shop, graph: Graph, memory: Memory, makespan: int) -> int:
    """Write a random critical path in the window to `memory.path`, last step first. Returns its length."""
    node, step, ties, count = graph.node, graph.window[LAST_CRITICAL], 0, 0
    for machine in range(shop.machines if graph.window[STOP] == shop.steps else 0):
        final = graph.queue[machine, at(graph.size[machine])]
        if node[at(final), END] == makespan:
            ties += 1
            step = final if below(memory.rng, ties) == 0 else step
    while graph.position[at(step)] >= graph.window[FIRST]:
        memory.path[at(count)] = step
        count += 1
        start = node[at(step), END] - node[at(step), LENGTH]
        before, previous = node[at(step), BEFORE], holding_up(shop, graph, step)
        by_machine = before != shop.steps and node[at(before), END] + graph.cleaning[at(step)] == start
        step = (
            before if by_machine and not (previous != shop.steps and uniform(memory.rng) < 0.5) else previous
        )
    return count


@inlined
def _try_machines(shop: Shop, graph: Graph, memory: Memory, step: int) -> None:
    """The best place on each other machine. Only places that heads and tails show to be acyclic count."""
    node, head, tail = graph.node, ready(shop, graph, step), remainder(shop, graph, step)
    for way in range(shop.first_way[at(step)], shop.stop_way[at(step)]):
        machine, length = shop.ways[at(way)].machine, shop.ways[at(way)].length
        extra = memory.thrift * (length - node[at(step), LENGTH])
        tabu = memory.tabu[_entry(step, shop.steps + machine)] > memory.counters[CLOCK]
        if machine == graph.machine[at(step)] or head + length + tail + extra > memory.score[0]:
            continue
        queue, size = graph.queue[at(machine)], graph.size[at(machine)]
        # Steps that end by `head` and have the longer tail stay in front.
        low, high = 0, size
        while low < high:
            middle = (low + high + 1) >> 1
            other = at(queue[at(middle)])
            if node[other, END] <= head and node[other, REST] > tail:
                low = middle
            else:
                high = middle - 1
        least, best = NEVER, low
        for place in range(low, size + 1):
            left, right = queue[at(place)], queue[at(place + 1)]
            start = max(head, node[at(left), END] + between(shop, machine, left, step))
            path = start + max(tail, node[at(right), REST] + between(shop, machine, step, right))
            if path < least:
                least, best = path, place
            if node[at(right), REST] <= tail:
                break
        _consider(memory, least + length, extra, tabu, (step, way, queue[at(best)], queue[at(best + 1)]))


@inlined
def _try_shift(shop: Shop, graph: Graph, memory: Memory, machine: int, source: int, target: int) -> None:
    """Move the step at place `source` to place `target`, by the estimate of Balas and Vazacopoulos."""
    node, queue, clock = graph.node, graph.queue[at(machine)], memory.counters[CLOCK]
    step, farthest, forward = queue[at(source)], queue[at(target)], source < target
    low, high = min(source, target), max(source, target)
    if not may_pass(shop, graph, step, farthest, forward):
        return
    left, right = queue[at(low - 1)], queue[at(high + 1)]
    end, length, tabu = node[at(left), END], 0, False
    for place in range(low, high + 1):
        other = step if place == target else queue[at(place + 1 if forward else place - 1)]
        end = (
            max(end + between(shop, machine, left, other), ready(shop, graph, other))
            + node[at(other), LENGTH]
        )
        length, left = max(length, end + remainder(shop, graph, other)), other
        tabu |= memory.tabu[_entry(other, step) if forward else _entry(step, other)] > clock
    length = max(length, end + between(shop, machine, left, right) + node[at(right), REST])
    gap = target if forward else target - 1
    _consider(memory, length, 0.0, tabu, (step, graph.way[at(step)], queue[at(gap)], queue[at(gap + 1)]))


@inlined
def _note(memory: Memory, count: int, source: int, target: int) -> int:
    memory.shifts[at(count), 0], memory.shifts[at(count), 1] = source, target
    return count + 1


@inlined
def _list_shifts(
    memory: Memory, block: tuple[int, int], has_changeovers: bool, sides: tuple[bool, bool]
) -> int:
    """Write the shifts worth trying in a block of places to `memory.shifts`, and return their number."""
    (first, last), count = block, ZERO
    # With changeovers, any new order may shorten a block.
    for place in range(first, last + 1 if has_changeovers else 0):
        for target in range(max(first, place - _REACH), min(last, place + _REACH) + 1):
            if target != place and target != place - 1:
                count = _note(memory, count, place, target)
    # Without them only a new first or last step can, and not on a side where the path ends.
    for place in range(first + 1, last + 1):
        if sides[0]:
            count = _note(memory, count, place, first)
            count = _note(memory, count, first, place) if place > first + 1 else count
        if sides[1]:
            count = _note(memory, count, place - 1, last)
            count = _note(memory, count, last, place - 1) if place < last else count
    return count


@inlined
def _comes_by_its_order(graph: Graph, step: int, time: int, neighbour: int) -> bool:
    """Whether its head or its tail is longer than its neighbour on the machine makes it."""
    own = graph.node[at(step)]
    return own[time] - own[LENGTH] > graph.node[at(own[neighbour]), time]


@inlined
def _choose(shop: Shop, graph: Graph, memory: Memory, makespan: int) -> None:
    count, path = _critical_path(shop, graph, memory, makespan), memory.path
    memory.score[0], memory.choice[0] = np.inf, -1
    block_end = 0
    for entry in range(count):
        step = path[at(entry)]
        _try_machines(shop, graph, memory, step)
        if entry + 1 < count and path[at(entry + 1)] == graph.node[at(step), BEFORE]:
            continue
        machine, block = (
            graph.machine[at(step)],
            (graph.place[at(step)], graph.place[at(path[at(block_end)])]),
        )
        sides = (
            entry + 1 < count or _comes_by_its_order(graph, step, END, BEFORE),
            block_end > 0 or _comes_by_its_order(graph, path[0], REST, AFTER),
        )
        for shift in range(_list_shifts(memory, block, shop.table[at(machine)] != 0, sides)):
            _try_shift(shop, graph, memory, machine, memory.shifts[at(shift), 0], memory.shifts[at(shift), 1])
        block_end = entry + 1


@inlined
def _tenure(memory: Memory, tenure: tuple[int, int]) -> int:
    return tenure[0] + below(memory.rng, tenure[1])


@inlined
def _forbid_return(shop: Shop, graph: Graph, memory: Memory, step: int, machine: int, left: int) -> None:
    clock = memory.counters[CLOCK]
    if machine != graph.machine[step]:
        memory.tabu[_entry(step, shop.steps + graph.machine[step])] = clock + _tenure(memory, _MACHINE_TENURE)
        return
    until = clock + _tenure(memory, (memory.tenure, _ORDER_TENURE[1]))
    source, gap = graph.place[step], 0 if left == shop.steps else graph.place[left]
    for place in range(source + 1, gap + 1):
        memory.tabu[_entry(step, graph.queue[machine, place])] = until
    for place in range(gap + 1, source):
        memory.tabu[_entry(graph.queue[machine, place], step)] = until


@inner
def _note_best(graph: Graph, memory: Memory) -> None:
    counters = memory.counters
    makespan, work = counters[NOW], counters[WORK]
    if makespan < counters[BEST] or (makespan == counters[BEST] and work < counters[BEST_WORK]):
        counters[BEST], counters[BEST_WORK], counters[IMPROVED] = makespan, work, counters[CLOCK]
        for position in range(graph.window[FIRST], graph.window[STOP]):
            step = memory.best_sequence[at(position)] = graph.sequence[at(position)]
            memory.best_way[at(step)] = graph.way[at(step)]


@kernel
def _open(shop: Shop, graph: Graph, memory: Memory) -> None:
    memory.counters[NOW], memory.counters[WORK] = link_up(shop, graph), 0
    for step in range(shop.steps):
        memory.counters[WORK] += graph.node[step, LENGTH]


@kernel
def _search(shop: Shop, graph: Graph, memory: Memory, iterations: int) -> None:
    counters = memory.counters
    _note_best(graph, memory)
    for _ in range(iterations):
        counters[CLOCK] += 1
        _choose(shop, graph, memory, counters[NOW])
        step, way, left, right = memory.choice[0], memory.choice[1], memory.choice[2], memory.choice[3]
        if step < 0:
            continue
        _forbid_return(shop, graph, memory, step, shop.ways[way].machine, left)
        old_length = graph.node[step, LENGTH]
        moved = move(shop, graph, step, way, left, right)
        if moved < 0:
            continue
        counters[NOW], counters[WORK] = moved, counters[WORK] + graph.node[step, LENGTH] - old_length
        _note_best(graph, memory)


class TabuSearch:
    """One worker's search, which can be started again from any plan."""

    def __init__(self, shop: Shop, goal: Goal, plan: Plan, source: np.random.Generator) -> None:
        self.shop, self.goal, self.source = shop, goal, source
        self.rigidity = (shop.stop_way - shop.first_way == 1).mean() ** 2
        self.memory = Memory(
            np.zeros(_ENTRIES, np.int64),
            np.zeros(TIES + 1, np.int64),
            np.zeros(shop.steps, np.int64),
            np.zeros(((2 * _REACH + 4) * shop.steps, 2), np.int64),
            np.zeros(4, np.int64),
            np.zeros(1),
            plan.sequence.copy(),
            plan.way.copy(),
            _ORDER_TENURE[0],
            0.0,
            new_rng(source),
        )
        self.graph = new_graph(shop)
        self.restart(plan)

    def restart(self, plan: Plan) -> None:
        self._begin(plan.sequence, plan.way, 0, self.shop.steps)

    def solution(self) -> tuple[Ints, Ints]:
        """The list and the ways of the best."""
        return self.memory.best_sequence.copy(), self.memory.best_way.copy()

    def return_to(self, solution: tuple[Ints, Ints]) -> None:
        """Make it the best, from which `narrow` goes on."""
        self.memory.best_sequence[:], self.memory.best_way[:] = solution

    def forget(self) -> None:
        """Let the present solution count as the best."""
        self.memory.counters[BEST] = NEVER

    def narrow(self, first: int, stop: int) -> None:
        """Go on from the best solution, and move only the steps from `first` to `stop` in order of time.

        `makespan` then is the longest path through them.
        """
        memory, node = self.memory, self.graph.node
        self._begin(memory.best_sequence, memory.best_way, 0, self.shop.steps)
        middle = (node[:, END] - node[:, REST])[memory.best_sequence]
        self._begin(memory.best_sequence[np.argsort(middle, kind="stable")], memory.best_way, first, stop)

    def _begin(self, sequence: Ints, way: Ints, first: int, stop: int) -> None:
        longer_tenure = self.rigidity * (stop - first) ** _TENURE_GROWTH
        memory = self.memory = self.memory._replace(
            tenure=_ORDER_TENURE[0] + int(longer_tenure * self.source.uniform(0.5, 1)),
            thrift=math.exp(self.source.uniform(*np.log(_THRIFTS))),
        )
        self.graph.sequence[:] = memory.best_sequence[:] = sequence
        self.graph.way[:] = memory.best_way[:] = way
        self.graph.window[[FIRST, STOP]] = first, stop
        past_all_tenures = memory.counters[CLOCK] + self.shop.steps + sum(_ORDER_TENURE + _MACHINE_TENURE)
        memory.counters[[CLOCK, BEST]] = past_all_tenures, NEVER
        _open(self.shop, self.graph, memory)
        self.run(0)

    def run(self, iterations: int) -> None:
        _search(self.shop, self.graph, self.memory, iterations)

    @property
    def makespan(self) -> int:
        """The best since the last restart."""
        return int(self.memory.counters[BEST])

    @property
    def cost(self) -> int:
        return int(self.goal.weights[MAKESPAN]) * self.makespan

    @property
    def stalled(self) -> int:
        """Iterations since the last improvement."""
        return int(self.memory.counters[CLOCK] - self.memory.counters[IMPROVED])

    def best(self) -> Plan:
        return make_plan(self.shop, self.goal, self.memory.best_sequence, self.memory.best_way)
