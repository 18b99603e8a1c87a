"""Multi-start simulated annealing (Bak 2022, section 3).

Each start is a Global Selection schedule. A move is the k-insertion of a random critical step, and the
temperature falls exponentially. An iteration is a few milliseconds' worth of moves.
"""

import math
from dataclasses import dataclass

import numpy as np

from metaheuristics.core.control import Control
from metaheuristics.core.goal import MAKESPAN, Goal
from metaheuristics.core.jit import kernel
from metaheuristics.core.rng import below, uniform
from metaheuristics.core.shop import NONE, Ints, Shop
from metaheuristics.papers.global_selection import random_start
from metaheuristics.papers.graph import (
    Graph,
    adopt,
    copy_to_trial,
    load,
    moves_a_slice,
    new_graph,
    offer_best,
    score_trial,
    step_length,
    trace_path,
)
from metaheuristics.papers.insertion import best_place, insert, random_place, random_way
from metaheuristics.papers.ranges import MOST, check_ranges

# Bak's temperatures are in the time unit of the DSM plant, where a step takes about this long.
_DEGREES_A_STEP = 5
_MOVES_A_PATH = 8


@dataclass(frozen=True)
class Parameters:
    temperature: float = 25
    cooling: float = 0.4
    starts: int = 10
    final_temperature: float = 0.02

    def __post_init__(self) -> None:
        check_ranges(self, temperature=(1e-6, MOST), cooling=(1e-6, 0.999999), starts=(1, MOST))
        check_ranges(self, final_temperature=(1e-6, self.temperature))


def degree(shop: Shop, graph: Graph) -> float:
    """The energy of one degree of temperature."""
    return graph.tick * step_length(shop) / _DEGREES_A_STEP


@kernel
def anneal(shop: Shop, goal: Goal, graph: Graph, heat: float, moves: int, tabu: Ints, tenure: int) -> None:
    """Try `moves` k-insertions at one heat. A moved step rests for `tenure` tries, counted in `tabu`."""
    copy_to_trial(graph)
    adopt(shop, graph, score_trial(shop, goal, graph))
    length = 0
    for move in range(moves):
        if move % _MOVES_A_PATH == 0 or length == 0:
            length = trace_path(shop, graph)
        step = graph.path[below(graph.rng, length)]
        if tabu[step] > move:
            continue
        old, way = graph.way[step], random_way(shop, graph, step)
        allowance = -heat * np.log(1 - uniform(graph.rng))  # accepts a loss d with chance exp(-d / heat)
        if uniform(graph.rng) < graph.roaming:
            node = random_place(shop, graph, step, way)
        else:
            node, path = best_place(shop, graph, step, way)
            if graph.trusts_estimates and goal.weights[MAKESPAN] * path > graph.score[1] + allowance:
                continue  # the estimate spares most evaluations
        if node == NONE:
            continue
        insert(shop, graph, step, node)
        graph.way[step] = way
        score = score_trial(shop, goal, graph)
        if score.energy <= graph.score[2] + allowance:
            adopt(shop, graph, score)
            tabu[step], length = move + 1 + tenure, 0
        else:
            graph.way[step] = old
    for step in range(shop.steps):
        tabu[step] = max(0, tabu[step] - moves)


def run(shop: Shop, goal: Goal, parameters: Parameters, control: Control) -> None:
    """The starts share the budget equally, and so do the temperatures of one start."""
    graph, tabu = new_graph(shop, goal, control.rng), np.zeros(shop.steps, np.int64)
    stages = 1 + int(math.log(parameters.final_temperature / parameters.temperature, parameters.cooling))
    hottest, moves = parameters.temperature * degree(shop, graph), moves_a_slice(shop)
    plan, start = control.best() or random_start(shop, goal, control.rng), 0
    control.offer(plan, "start")
    load(graph, plan)
    while not control.expired():
        # A run that has no valid plan yet may go past its budget, and then stays cold.
        due, cooled = divmod(min(control.fraction(), 1 - 1e-12) * parameters.starts, 1)
        if due > start:
            plan, start = random_start(shop, goal, control.rng), int(due)
            control.offer(plan, "start")
            load(graph, plan)
        anneal(shop, goal, graph, hottest * parameters.cooling ** int(cooled * stages), moves, tabu, 0)
        offer_best(shop, goal, graph, control, "annealing")
        control.spend()
