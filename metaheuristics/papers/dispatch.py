"""The weighted dispatching rule of van Eijmeren (2022, section 3).

Of all candidate steps and their machines, the pair with the least weighted sum of seven terms is placed
next. The rule runs once for every combination of weights in a grid. An iteration is one combination.
"""

import itertools
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from metaheuristics.construct.by_orders import urgency
from metaheuristics.core.control import Control
from metaheuristics.core.evaluator import changeover
from metaheuristics.core.goal import Goal
from metaheuristics.core.jit import inlined, kernel
from metaheuristics.core.plan import make_plan
from metaheuristics.core.rules import DOWNTIME, SHIFTS
from metaheuristics.core.shop import FORBIDDEN, NEVER, Floats, Ints, Shop, all_ways, offsets
from metaheuristics.papers.frontier import Frontier, earliest_start, new_frontier, place, restart
from metaheuristics.papers.global_selection import dates_matter, longest_first, urgent_first
from metaheuristics.papers.ranges import MOST, check_ranges
from metaheuristics.papers.weights import GRIDS, RESCUE_GRID, TERMS, Grid, grid_for

Values = float | tuple[float, ...] | str | None  # a weight, several, or several as text: "0,3"

_BARRED = 1e40  # above any score


@dataclass(frozen=True)
class Parameters:
    """`w1` to `w7` replace the grid's values for a term; 0 switches the term off."""

    grid: Literal["auto", "makespan", "tardiness"] = "auto"
    w1: Values = None
    w2: Values = None
    w3: Values = None
    w4: Values = None
    w5: Values = None
    w6: Values = None
    w7: Values = None
    rounds: bool = True  # place every order's first step, then every second step, and so on
    window: int = 500

    def __post_init__(self) -> None:
        check_ranges(self, window=(1, MOST))
        self.replacing(GRIDS["makespan"])

    def replacing(self, grid: Grid) -> Grid:
        names = [f"w{term + 1}" for term in range(len(TERMS))]
        return tuple(
            _numbers(name, getattr(self, name)) or own for name, own in zip(names, grid, strict=True)
        )


def _numbers(name: str, given: Values) -> tuple[float, ...]:
    if given is None:
        return ()
    try:
        numbers = tuple(map(float, given.split(",") if isinstance(given, str) else np.atleast_1d(given)))
    except ValueError:
        numbers = ()
    if not numbers or not all(abs(number) <= MOST for number in numbers):
        raise ValueError(f"{name} must be numbers of at most {MOST:,}, such as 0,3, not {given!r}")
    return numbers


class Rule(NamedTuple):
    ways: Ints  # step by step, in the order in which they win a tie
    first_way: Ints  # by step, in `ways`, with one more entry
    weights: Floats
    fixed: Floats  # by order: its weighted terms 5 and 7


@inlined
def _score(shop: Shop, frontier: Frontier, rule: Rule, step: int, way: int) -> float:
    timing, w = frontier.timing, rule.weights
    node, duration = timing.last[shop.ways[way].machine], shop.ways[way].length
    cleaning, free = changeover(shop, way, node, step), timing.end[node]
    ready = max(timing.end[shop.previous[step]] + shop.min_wait[step], shop.earliest[step])
    end = max(free, ready) + duration
    if shop.rules & (DOWNTIME | SHIFTS):
        end += earliest_start(shop, timing, step, way) - max(ready, free + max(0, cleaning))
    score = w[0] * end + w[1] * max(0, ready - free) + w[2] * max(0, free - ready) + w[3] * duration
    return _BARRED if cleaning == FORBIDDEN else score + w[5] * cleaning + rule.fixed[shop.order_of[step]]


@kernel
def _dispatch(shop: Shop, frontier: Frontier, rule: Rule) -> None:
    """Build one schedule. Costs steps x window x eligible machines."""
    restart(shop, frontier)
    for position in range(shop.steps):
        least, best_entry, best_way = np.inf, frontier.span[0], len(shop.ways)
        for entry in range(frontier.span[0], frontier.span[1]):
            step = frontier.entries[entry]
            for way in rule.ways[rule.first_way[step] : rule.first_way[step + 1]]:
                score = _score(shop, frontier, rule, step, way)
                if score < least:
                    least, best_entry, best_way = score, entry, way
        place(shop, frontier, position, best_entry, best_way)


def _dirtiest_machine_first(shop: Shop) -> Ints:
    """Each step's ways, in the order in which their machines win a tie in Algorithm 1."""
    total = np.maximum(0, shop.changeover).sum(axis=(1, 2))
    step, way = all_ways(shop)
    return way[np.lexsort((-way, -total[shop.ways["table"][way]], step))]


def _sweep(shop: Shop, goal: Goal, grid: Grid, frontier: Frontier, work: Floats, control: Control) -> None:
    """One schedule for each combination of weights."""
    due, ways, first_way = (
        urgency(shop),
        _dirtiest_machine_first(shop),
        offsets(shop.stop_way - shop.first_way),
    )
    due = np.minimum(due, due[due < NEVER].max(initial=0) + work.max())
    for row in itertools.product(*grid):
        weights = np.array(row, float)
        _dispatch(shop, frontier, Rule(ways, first_way, weights, weights[4] * work + weights[6] * due))
        control.offer(make_plan(shop, goal, frontier.sequence, frontier.way), "dispatch")
        control.spend()
        if control.expired():
            return


def run(shop: Shop, goal: Goal, parameters: Parameters, control: Control) -> None:
    window, (step, way) = parameters.window, all_ways(shop)
    work = np.bincount(shop.order_of[step], shop.ways["length"][way]).astype(float)
    orders = np.argsort(work, kind="stable")  # in Algorithm 1 the order with the least work wins a tie
    if shop.orders > window:  # then the window must hold the orders that are needed first
        orders = urgent_first(shop) if dates_matter(shop, goal) else longest_first(shop)
    grid = parameters.replacing(GRIDS.get(parameters.grid) or grid_for(goal))
    _sweep(shop, goal, grid, new_frontier(shop, orders, parameters.rounds, window), work, control)

    # The paper knows no deadlines. Without rounds and with more weight on dates, urgent orders can overtake.
    best = control.best()
    if best is not None and best.violation and not control.expired():
        frontier = new_frontier(shop, urgent_first(shop), False, window)
        _sweep(shop, goal, parameters.replacing(RESCUE_GRID), frontier, work, control)
