"""A schedule as a disjunctive graph with heads, tails and a critical path, for the local searches."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from metaheuristics.construct.by_orders import urgency
from metaheuristics.core.control import Control
from metaheuristics.core.evaluator import Timing, changeover, evaluate, is_moved, machine_of, new_timing
from metaheuristics.core.goal import (
    CHANGEOVER,
    FIGURE_COUNT,
    FLOW_TIME,
    IDLE,
    MAKESPAN,
    MAX_TARDINESS,
    MOVED,
    TARDINESS,
    TARDY_ORDERS,
    Goal,
    over_caps,
    weighted_cost,
)
from metaheuristics.core.jit import inlined, inner
from metaheuristics.core.plan import Plan, make_plan
from metaheuristics.core.rng import Rng, below, new_rng, uniform
from metaheuristics.core.rules import CHANGEOVERS, INSTANT_STEPS, MAX_WAITS, PLAIN, Honours
from metaheuristics.core.shop import NONE, Floats, Ints, Mask, Shop, shortest_durations
from metaheuristics.papers.weights import minds_due_dates

# A path through the graph tells all.
ESTIMATES = Honours(PLAIN | INSTANT_STEPS, (MAKESPAN,))
_VIOLATION_WORTH = 10.0  # ticks of delay to every order, for one tick of violation
_ROAMING = 0.5


class Score(NamedTuple):
    """Tuples compare as plans rank. `energy` guides a search: it has no plateaus and no walls."""

    violation: float
    cost: float
    energy: float


class Graph(NamedTuple):
    """The current schedule, a trial neighbour and the best so far. Arrays are by step unless noted."""

    sequence: Ints  # by start
    position: Ints
    way: Ints
    start: Ints
    end: Ints  # by node
    before: Ints
    after: Ints  # by node: the next step on the machine, or NONE
    tail: Ints  # the longest path from the step's start to the end, where an order ends `slack` early
    culprits: Ints  # steps that cost something; its last entry counts them
    path: Ints  # a critical path, last step first
    score: Floats
    trial: Ints  # a sequence
    timing: Timing  # of the latest trial
    queue: Ints  # scratch: one machine's steps
    queue_tail: Ints
    best_sequence: Ints
    best_way: Ints
    best_rank: Floats
    rng: Rng
    slack: Ints  # by order: its due time where that counts, else 0
    minded: Mask  # by figure
    tick: float  # what it costs if every order is one tick later
    roaming: float  # the share of moves that go to a random place instead of the best
    trusts_estimates: bool
    in_full: bool  # whether idle time or moved steps count


def step_length(shop: Shop) -> float:
    """The mean duration: the yardstick that keeps parameters independent of the time unit."""
    return max(1.0, float(shortest_durations(shop).mean()))


def new_graph(shop: Shop, goal: Goal, rng: Generator) -> Graph:
    due = urgency(shop) if minds_due_dates(goal) else np.zeros(shop.orders, np.int64)
    worth = np.ones(FIGURE_COUNT)
    worth[TARDINESS] = shop.weight.mean() * shop.orders**0.5
    worth[FLOW_TIME] = shop.orders**0.5
    worth[[TARDY_ORDERS, MOVED]] = 1 / step_length(shop)
    plain = ESTIMATES.suits(shop, goal)
    own = {
        "score": np.zeros(3),
        "best_rank": np.zeros(2),
        "timing": new_timing(shop),
        "rng": new_rng(rng),
        "slack": due,
        "minded": np.array([goal.uses(figure) for figure in range(FIGURE_COUNT)]),
        "tick": float(goal.weights @ worth) or 1.0,
        "roaming": 0.0 if plain and not shop.rules & CHANGEOVERS else _ROAMING,
        "trusts_estimates": plain,
        "in_full": goal.uses(IDLE, MOVED),
    }
    sizes = {"end": len(shop.family), "after": len(shop.family), "culprits": shop.steps + 1}
    arrays = {name: np.zeros(sizes.get(name, shop.steps), np.int64) for name in Graph._fields}
    return Graph._make({**arrays, **own}.values())


def load(graph: Graph, plan: Plan) -> None:
    """Make `plan` the current schedule and the best. A kernel starts by scoring and adopting it."""
    graph.sequence[:] = graph.best_sequence[:] = plan.sequence
    graph.way[:] = graph.best_way[:] = plan.way
    graph.best_rank[:] = graph.score[:] = np.inf


def best_plan(shop: Shop, goal: Goal, graph: Graph) -> Plan:
    return make_plan(shop, goal, graph.best_sequence, graph.best_way)


def offer_best(shop: Shop, goal: Goal, graph: Graph, control: Control, source: str) -> None:
    known = control.best()
    if known is None or tuple(graph.best_rank) < known.rank:
        control.offer(best_plan(shop, goal, graph), source)


def moves_a_slice(shop: Shop) -> int:
    """How many trials take some milliseconds. A waiting limit makes the evaluator go back and forth."""
    return max(4, 200_000 // (shop.steps + 100) // (10 if shop.rules & MAX_WAITS else 1))


@inner
def score_trial(shop: Shop, goal: Goal, graph: Graph) -> Score:
    """Evaluate `graph.trial` with `graph.way`. Linear."""
    timing = graph.timing
    violation = float(
        evaluate(shop, graph.trial, graph.way, timing, graph.in_full) + over_caps(goal, timing.figures)
    )
    cost, powers = weighted_cost(goal, timing.figures), 0.0
    for node in timing.last:
        powers += float(timing.end[node]) ** 8
    # The makespan is a plateau, so a mean of the machines' ends that leans to the latest is added.
    smooth = goal.weights[MAKESPAN] * (powers / shop.machines) ** (1 / 8)
    return Score(violation, cost, cost + smooth + _VIOLATION_WORTH * graph.tick * violation)


@inner
def adopt(shop: Shop, graph: Graph, score: Score) -> None:
    """Make the latest trial current. Linear, as the trial is nearly sorted."""
    timing = graph.timing
    for at in range(shop.steps):
        step, place = graph.trial[at], at
        while place > 0 and timing.start[graph.sequence[place - 1]] > timing.start[step]:
            graph.sequence[place] = graph.sequence[place - 1]
            place -= 1
        graph.sequence[place] = step
        graph.start[step], graph.end[step] = timing.start[step], timing.end[step]
        graph.before[step], graph.after[timing.before[step]] = timing.before[step], step
    for node in timing.last:
        graph.after[node] = NONE
    _find_tails(shop, graph)
    _find_culprits(shop, graph, score)
    graph.score[0], graph.score[1], graph.score[2] = score
    if (score.violation, score.cost) < (graph.best_rank[0], graph.best_rank[1]):
        graph.best_rank[0], graph.best_rank[1] = score.violation, score.cost
        for at in range(shop.steps):
            graph.best_sequence[at], graph.best_way[at] = graph.trial[at], graph.way[at]


@inlined
def copy_to_trial(graph: Graph) -> None:
    for at in range(len(graph.trial)):
        graph.trial[at] = graph.sequence[at]


@inlined
def next_step(shop: Shop, step: int) -> int:
    """Or NONE. The papers' recipes are chains, in which an arc has the number of its target."""
    return shop.detail[step].first_out


@inlined
def is_last(shop: Shop, step: int) -> bool:
    return next_step(shop, step) == NONE


@inlined
def order_head(shop: Shop, graph: Graph, step: int) -> int:
    """When the step's order lets it start."""
    return max(graph.end[shop.previous[step]] + shop.min_wait[step], shop.earliest[step])


@inlined
def order_tail(shop: Shop, graph: Graph, step: int) -> int:
    """The longest path from the step's end that goes on through its order."""
    if is_last(shop, step):
        return -graph.slack[shop.order_of[step]]
    return shop.min_wait[next_step(shop, step)] + graph.tail[next_step(shop, step)]


@inlined
def gap(shop: Shop, way: int, node: int, step: int) -> int:
    """The length of a machine arc. A forbidden one is so long that no estimate favours it."""
    cleaning = changeover(shop, way, node, step)
    return cleaning if cleaning >= 0 else 100 * shop.penalty


@inner
def _find_tails(shop: Shop, graph: Graph) -> None:
    for at in range(shop.steps - 1, -1, -1):
        step = graph.sequence[at]
        rest, following = order_tail(shop, graph, step), graph.after[step]
        if following != NONE:
            rest = max(rest, graph.timing.cleaning[following] + graph.tail[following])
        graph.position[step], graph.tail[step] = at, graph.end[step] - graph.start[step] + rest


@inlined
def _costs(shop: Shop, graph: Graph, step: int) -> bool:
    minded, end = graph.minded, graph.end[step]
    if is_last(shop, step) and (
        minded[FLOW_TIME]
        or (minded[MAKESPAN] and end == graph.timing.figures[MAKESPAN])
        or (
            (minded[TARDINESS] or minded[TARDY_ORDERS] or minded[MAX_TARDINESS])
            and end > shop.due[shop.order_of[step]]
        )
    ):
        return True
    return (
        (minded[CHANGEOVER] and graph.timing.cleaning[step] > 0)
        or (minded[IDLE] and graph.start[step] > graph.end[graph.before[step]])
        or (minded[MOVED] and is_moved(shop, step, machine_of(shop, graph.way[step]), graph.start[step]) > 0)
    )


@inner
def _find_culprits(shop: Shop, graph: Graph, score: Score) -> None:
    """The steps that break a rule, else those that add to a figure of the goal, else the last to start."""
    count, graph.culprits[0] = 0, graph.sequence[shop.steps - 1]
    if score.violation > 0:
        for step in range(shop.steps):
            if graph.timing.fault[step] > 0:
                graph.culprits[count] = step
                count += 1
    if count == 0:
        for step in range(shop.steps):
            if _costs(shop, graph, step):
                graph.culprits[count] = step
                count += 1
    graph.culprits[shop.steps] = max(1, count)


@inner
def trace_path(shop: Shop, graph: Graph) -> int:
    """Fill `graph.path` from a random culprit backwards, breaking ties at random, and return its length."""
    step, length = graph.culprits[below(graph.rng, graph.culprits[shop.steps])], 0
    while step < shop.steps:
        graph.path[length] = step
        length += 1
        node = graph.before[step]
        lead = graph.end[node] + gap(shop, graph.way[step], node, step) - order_head(shop, graph, step)
        by_machine = node < shop.steps and (lead > 0 or (lead == 0 and uniform(graph.rng) < 0.5))
        step = node if by_machine else shop.previous[step]
    return length
