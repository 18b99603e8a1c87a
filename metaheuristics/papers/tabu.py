"""Hierarchical tabu search (Jansen 2022, section 3).

An assignment search moves critical steps to other machines. After each of its moves, a sequencing search
reorders critical steps on their machines. What is tabu is undoing a move: putting a step back on a
machine, or moving it there again. An iteration is one assignment move with its sequencing search.
"""

from dataclasses import dataclass
from itertools import count

import numpy as np

from metaheuristics.core.control import Control
from metaheuristics.core.evaluator import machine_of, way_on
from metaheuristics.core.goal import Goal
from metaheuristics.core.jit import inlined, inner, kernel
from metaheuristics.core.rng import below, uniform
from metaheuristics.core.shop import NONE, Ints, Shop
from metaheuristics.papers.global_selection import fixed_start
from metaheuristics.papers.graph import (
    Graph,
    adopt,
    copy_to_trial,
    load,
    new_graph,
    offer_best,
    score_trial,
    trace_path,
)
from metaheuristics.papers.insertion import best_place, insert, random_place
from metaheuristics.papers.ranges import MOST, check_ranges

# A move is (step, way, node, partner): the step goes to the way's machine, after the node. A partner other
# than NONE is that node's successor, and goes to the step's old machine in exchange.
Move = tuple[int, int, int, int]
_EXCHANGES = 0.3  # the share of moves to another machine that seek a partner


@dataclass(frozen=True)
class Parameters:
    tenure: int = 5
    sequencing_moves: int = 20
    neighbours: int = 40
    patience: int = 10  # assignment moves without a better schedule, before the search returns to its best

    def __post_init__(self) -> None:
        check_ranges(self, tenure=(0, MOST), sequencing_moves=(0, MOST), neighbours=(1, 1000))
        check_ranges(self, patience=(1, MOST))


@inner
def _propose(shop: Shop, graph: Graph, step: int, way: int) -> Move:
    """A move of `step` to `way`. Its node is NONE if there is none."""
    if uniform(graph.rng) < graph.roaming:
        return step, way, random_place(shop, graph, step, way), NONE
    node = best_place(shop, graph, step, way)[0]
    partner = NONE
    if node != NONE and way != graph.way[step] and uniform(graph.rng) < _EXCHANGES:
        partner = graph.after[node]
    if partner != NONE and way_on(shop, partner, machine_of(shop, graph.way[step])) == NONE:
        partner = NONE
    return step, way, node, partner


@inner
def _apply(shop: Shop, graph: Graph, move: Move) -> None:
    step, way, node, partner = move
    insert(shop, graph, step, node)
    if partner != NONE:
        graph.way[partner] = way_on(shop, partner, machine_of(shop, graph.way[step]))
    graph.way[step] = way


@inlined
def _choice(shop: Shop, step: int, way: int) -> int:
    """Which of the step's ways it is."""
    return way - shop.first_way[step]


def _new_tabu(shop: Shop) -> Ints:
    return np.zeros((shop.steps, int((shop.stop_way - shop.first_way).max())), np.int64)


@kernel
def _best_move(
    shop: Shop, goal: Goal, graph: Graph, reassign: bool, tabu: Ints, now: int, parameters: tuple[int, int]
) -> bool:
    """Make the best move that is not tabu, or that beats the best so far, and tell whether there was one.

    `tabu[step, choice]` is the time until which the step may not be put on that machine.
    """
    tenure, neighbours = parameters
    copy_to_trial(graph)
    adopt(shop, graph, score_trial(shop, goal, graph))
    length, tried = trace_path(shop, graph), 0
    none = int(np.int64(NONE))  # as a literal it would compile the callees twice
    best, least = (none, none, none, none), np.inf
    while length > 0 and tried < neighbours:
        at = below(graph.rng, length)
        length -= 1
        step, graph.path[at] = graph.path[at], graph.path[length]
        old = graph.way[step]
        for way in range(shop.first_way[step], shop.stop_way[step]):
            if (way != old) != reassign:
                continue
            move = _propose(shop, graph, step, way)
            if move[2] == NONE:
                continue
            _apply(shop, graph, move)
            score = score_trial(shop, goal, graph)
            graph.way[step], tried = old, tried + 1
            if move[3] != NONE:
                graph.way[move[3]] = way_on(shop, move[3], machine_of(shop, way))
            record = (score.violation, score.cost) < (graph.best_rank[0], graph.best_rank[1])
            if score.energy < least and (tabu[step, _choice(shop, step, way)] <= now or record):
                best, least = move, score.energy
    if best[0] == NONE:
        return False
    until = now + 1 + tenure + below(graph.rng, tenure + 1)  # a varying tenure breaks long cycles
    tabu[best[0], _choice(shop, best[0], graph.way[best[0]])] = until
    if best[3] != NONE:
        tabu[best[3], _choice(shop, best[3], graph.way[best[3]])] = until
    _apply(shop, graph, best)
    adopt(shop, graph, score_trial(shop, goal, graph))
    return True


def _sequence(shop: Shop, goal: Goal, graph: Graph, parameters: Parameters, control: Control) -> None:
    """The inner search. It ends on the best schedule that it has seen."""
    tabu, limits = _new_tabu(shop), (parameters.tenure, parameters.neighbours)
    least, best = graph.score[2], graph.sequence.copy()
    for now in range(parameters.sequencing_moves):
        if control.expired() or not _best_move(shop, goal, graph, False, tabu, now, limits):
            break
        if graph.score[2] <= least:
            least, best = graph.score[2], graph.sequence.copy()
    graph.sequence[:], graph.score[2] = best, least


def run(shop: Shop, goal: Goal, parameters: Parameters, control: Control) -> None:
    plan = control.best() or fixed_start(shop, goal)
    control.offer(plan, "start")
    graph, tabu = new_graph(shop, goal, control.rng), _new_tabu(shop)
    load(graph, plan)
    least, home, since = np.inf, (plan.sequence, plan.way), 0
    _sequence(shop, goal, graph, parameters, control)
    for now in count():
        offer_best(shop, goal, graph, control, "tabu")
        if control.expired():
            return
        if graph.score[2] <= least:
            least, home, since = graph.score[2], (graph.sequence.copy(), graph.way.copy()), now
        elif now - since >= parameters.patience:
            (graph.sequence[:], graph.way[:]), since = home, now
        _best_move(shop, goal, graph, True, tabu, now, (parameters.tenure, parameters.neighbours))
        _sequence(shop, goal, graph, parameters, control)
        control.spend()
