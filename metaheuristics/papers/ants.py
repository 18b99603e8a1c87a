"""The ant colony system of Numan (2022, section 3).

An ant builds a schedule move by move. A move puts a step directly after the last step of a machine, and
its appeal is pheromone^alpha x visibility^beta, where an earlier start is more visible. An iteration is
one epoch.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from metaheuristics.core.control import Control
from metaheuristics.core.evaluator import changeover, machine_of
from metaheuristics.core.goal import Goal
from metaheuristics.core.jit import inlined, inner, kernel
from metaheuristics.core.plan import Plan, make_plan
from metaheuristics.core.rng import Rng, new_rng, uniform
from metaheuristics.core.shop import FORBIDDEN, NEVER, NONE, Floats, Ints, Shop, all_ways, offsets
from metaheuristics.papers.frontier import Frontier, earliest_start, new_frontier, place, restart
from metaheuristics.papers.global_selection import dates_matter, longest_first, urgent_first
from metaheuristics.papers.graph import step_length
from metaheuristics.papers.ranges import MOST, check_ranges

_TRAILS_A_NODE = 16
_DEPOSIT = 0.4  # for a schedule as good as the best; it must exceed tau0 to attract
_SIGHT = 500  # a delay of this part of a mean step halves the visibility


@dataclass(frozen=True)
class Parameters:
    alpha: float = 1
    beta: float = 0.4
    rho: float = 0.12
    tau0: float = 0.1
    q0: float = 0.9
    ants: int = 10
    patience: int | None = None  # stop after this many epochs without improvement
    window: int = 200

    def __post_init__(self) -> None:
        check_ranges(self, alpha=(0, 20), beta=(0, 20), rho=(0, 1), tau0=(1e-6, 1000), q0=(0, 1))
        check_ranges(self, ants=(1, MOST), patience=(1, MOST), window=(1, MOST))


class Colony(NamedTuple):
    """Only moves that were reinforced differ from tau0, so each node keeps just its strongest trails."""

    trail_move: Ints  # [node, slot]: a move, or NONE
    trail_pheromone: Floats  # [node, slot]
    scent: Floats  # by move: (pheromone / tau0)^alpha, from the last node of the move's machine
    # A move is a step in one of its ways.
    first_move: Ints  # by step
    machine: Ints  # by move
    entry: Ints  # by feasible move, as are the next three
    way: Ints
    start: Ints
    appeal: Floats
    rng: Rng
    alpha: float
    beta: float
    rho: float
    tau0: float
    q0: float
    sight: float


def new_colony(shop: Shop, parameters: Parameters, rng: np.random.Generator) -> Colony:
    trails = shop.steps + shop.machines, _TRAILS_A_NODE
    ways = all_ways(shop)[1]
    moves = min(parameters.window, shop.orders) * int((shop.stop_way - shop.first_way).max())
    return Colony(
        np.full(trails, NONE),
        np.full(trails, float(parameters.tau0)),
        np.ones(len(ways)),
        offsets(shop.stop_way - shop.first_way),
        shop.ways["machine"][ways],
        np.zeros(moves, np.int64),
        np.zeros(moves, np.int64),
        np.zeros(moves, np.int64),
        np.zeros(moves),
        new_rng(rng),
        alpha=float(parameters.alpha),
        beta=float(parameters.beta),
        rho=float(parameters.rho),
        tau0=float(parameters.tau0),
        q0=float(parameters.q0),
        sight=_SIGHT / step_length(shop),
    )


@inlined
def _move(shop: Shop, colony: Colony, step: int, way: int) -> int:
    return colony.first_move[step] + way - shop.first_way[step]


@inner
def _arrive(shop: Shop, colony: Colony, node: int, machine: int) -> None:
    """Spread the scent of the trails from `node`, which is now the last on `machine`."""
    for slot in range(_TRAILS_A_NODE):
        move = colony.trail_move[node, slot]
        if move != NONE and colony.machine[move] == machine:
            colony.scent[move] = (colony.trail_pheromone[node, slot] / colony.tau0) ** colony.alpha


@inner
def _leave(shop: Shop, colony: Colony, node: int, made: int, machine: int) -> None:
    """Withdraw the scent of `node`, and apply the local update (4) to the move that was made."""
    for slot in range(_TRAILS_A_NODE):
        move = colony.trail_move[node, slot]
        if move != NONE and colony.machine[move] == machine:
            colony.scent[move] = 1.0
            if move == made:
                colony.trail_pheromone[node, slot] += colony.rho * (
                    colony.tau0 - colony.trail_pheromone[node, slot]
                )


@inner
def _feasible_moves(shop: Shop, frontier: Frontier, colony: Colony) -> tuple[int, int]:
    """List the moves, and return their number and the earliest start. A forbidden one is out of sight."""
    count, earliest, timing = 0, NEVER, frontier.timing
    for entry in range(frontier.span[0], frontier.span[1]):
        step = frontier.entries[entry]
        for way in range(shop.first_way[step], shop.stop_way[step]):
            start = earliest_start(shop, timing, step, way)
            if changeover(shop, way, timing.last[machine_of(shop, way)], step) == FORBIDDEN:
                start = NEVER
            colony.entry[count], colony.way[count], colony.start[count] = entry, way, start
            count, earliest = count + 1, min(earliest, start)
    return count, earliest


@inner
def _choose(shop: Shop, frontier: Frontier, colony: Colony) -> int:
    """The transition rule (1): the most appealing move with chance q0, else a draw in proportion."""
    count, earliest = _feasible_moves(shop, frontier, colony)
    exploit, best, total = uniform(colony.rng) < colony.q0, 0, 0.0
    for move in range(count):
        appeal = colony.scent[_move(shop, colony, frontier.entries[colony.entry[move]], colony.way[move])]
        delay = colony.start[move] - earliest
        # Visibility is at most 1, so the power is spared for a move that cannot win.
        if exploit and move > 0 and appeal <= colony.appeal[best]:
            continue
        if delay > 0:
            appeal = (
                0.0 if colony.start[move] == NEVER else appeal * (1 + colony.sight * delay) ** -colony.beta
            )
        colony.appeal[move], total = appeal, total + appeal
        if appeal > colony.appeal[best]:
            best = move
    if not exploit:
        total *= uniform(colony.rng)
        for move in range(count):
            total -= colony.appeal[move]
            if total < 0:
                return move
    return best


@kernel
def _build(shop: Shop, frontier: Frontier, colony: Colony) -> None:
    """One ant builds one schedule. Costs steps x window x eligible machines."""
    restart(shop, frontier)
    for machine in range(shop.machines):
        _arrive(shop, colony, shop.steps + machine, machine)
    for position in range(shop.steps):
        move = _choose(shop, frontier, colony)
        step, way = frontier.entries[colony.entry[move]], colony.way[move]
        machine = machine_of(shop, way)
        _leave(shop, colony, frontier.timing.last[machine], _move(shop, colony, step, way), machine)
        place(shop, frontier, position, colony.entry[move], way)
        _arrive(shop, colony, step, machine)
    for machine in range(shop.machines):
        _leave(shop, colony, frontier.timing.last[machine], len(colony.scent), machine)


def reinforce(shop: Shop, colony: Colony, plan: Plan, deposit: float) -> None:
    """The global update (5) on the moves of `plan`. A new trail takes the slot of its node's weakest."""
    nodes, moves = plan.before, colony.first_move[:-1] + plan.way - shop.first_way
    known = colony.trail_move[nodes] == moves[:, None]
    strength = abs(colony.trail_pheromone[nodes] - colony.tau0)
    slots = np.where(known, -1, strength).argmin(axis=1)
    old = np.where(known.any(axis=1), colony.trail_pheromone[nodes, slots], colony.tau0)
    colony.trail_move[nodes, slots] = moves
    colony.trail_pheromone[nodes, slots] = old + colony.rho * (deposit - old)


def ant(shop: Shop, goal: Goal, frontier: Frontier, colony: Colony) -> Plan:
    _build(shop, frontier, colony)
    return make_plan(shop, goal, frontier.sequence, frontier.way)


def run(shop: Shop, goal: Goal, parameters: Parameters, control: Control) -> None:
    orders = urgent_first(shop) if dates_matter(shop, goal) else longest_first(shop)
    frontier = new_frontier(shop, orders, False, parameters.window)
    colony, best, stale = new_colony(shop, parameters, control.rng), control.best(), 0
    if best is not None:
        reinforce(shop, colony, best, _DEPOSIT)
    while stale != parameters.patience:
        winner = None
        for _ in range(parameters.ants):
            plan = ant(shop, goal, frontier, colony)
            control.offer(plan, "ants")
            if control.expired():
                return
            if winner is None or plan.rank < winner.rank:
                winner = plan
        assert winner is not None
        best, stale = (winner, 0) if best is None or winner.rank < best.rank else (best, stale + 1)
        reinforce(shop, colony, winner, _DEPOSIT * min(1.0, (1 + best.cost) / (1 + winner.cost)))
        control.spend()
        if control.expired():
            return
