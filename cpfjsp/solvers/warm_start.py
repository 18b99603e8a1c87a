"""Turns a given schedule into plans, repairing it where the instance has changed."""

from collections.abc import Iterable

import numpy as np

from cpfjsp.model import Schedule, ScheduledStep, check
from cpfjsp.solvers.encoding.encoder import Encoding
from metaheuristics.construct.by_orders import UNASSIGNED, complete
from metaheuristics.core.goal import Goal
from metaheuristics.core.graph import Graph, push_forward
from metaheuristics.core.plan import Floors, Plan, in_running_order, make_plan
from metaheuristics.core.shop import NEVER, NONE, Ints, by_step

_MOST_NAMED = 5


def warm_plans(encoding: Encoding, goal: Goal, schedule: Schedule) -> tuple[list[Plan], str | None]:
    """Plans that follow `schedule` as far as they can, and a note on what no longer fitted."""
    shop, ticks = encoding.shop, encoding.grid.ticks
    way, start, cleaning_start = (
        np.full(shop.steps, UNASSIGNED),
        np.full(shop.steps, NEVER),
        np.zeros(shop.steps, np.int64),
    )
    dropped, reassigned, resized = [], [], []
    for row in schedule.steps:
        step = encoding.step_index(row.order, row.step)
        if step is None or start[step] != NEVER:
            dropped.append(row.order)
            continue
        start[step], cleaning_start[step] = (
            min(ticks(own or 0), NEVER // 4) for own in (row.start, row.changeover_start)
        )
        way[step], is_same = _way_of(encoding, step, row)
        if way[step] == UNASSIGNED:
            reassigned.append(row.order)
        elif not is_same:
            resized.append(row.order)

    added = [encoding.step_name(step)[0] for step in np.flatnonzero(start == NEVER).tolist()]
    changes = [
        f"{what} {_some(orders)}"
        for what, orders in (
            ("added steps of", added),
            ("dropped steps of", dropped),
            ("found another machine for", reassigned),
            ("took the new durations of", resized),
        )
        if orders
    ]
    if not changes and (faults := check(encoding.instance, schedule).faults):
        changes.append(f"moved steps to mend {len(faults)} fault(s), such as {faults[0]}")
    note = f"The warm start no longer fits and was repaired: {'; '.join(changes)}." if changes else None
    return _plans(encoding, goal, way, start, cleaning_start), note


def _way_of(encoding: Encoding, step: int, row: ScheduledStep) -> tuple[int, bool]:
    """The way on its machine that is most like the row, or UNASSIGNED; and if it ends as the row does."""
    flat, ticks, options = encoding.flat, encoding.grid.ticks, encoding.options
    ways = range(encoding.shop.first_way[step], encoding.shop.stop_way[step])
    likeness = {
        way: (
            row.needs in (None, options[way].needs),
            flat.end_of(step, way, ticks(row.start)) == ticks(row.end),
        )
        for way in ways
        if options[way].machine == row.machine
    }
    best = max(likeness, key=likeness.__getitem__, default=UNASSIGNED)
    return best, best != UNASSIGNED and likeness[best][1]


def _plans(encoding: Encoding, goal: Goal, way: Ints, start: Ints, cleaning_start: Ints) -> list[Plan]:
    """New steps go last, or as early as they may; old ones keep their times, or close up."""
    shop, plans = encoding.shop, []
    new, none = start == NEVER, np.full(shop.steps, NONE)
    length = np.where(way == UNASSIGNED, by_step(shop, "shortest"), shop.ways["length"][way])
    for new_start in (start[~new].max(initial=0) + 1, 0) if new.any() else (0,):
        wish = np.maximum(np.where(new, new_start, start), shop.earliest)
        push_forward(shop, Graph(np.arange(shop.steps), length, none, none), np.ones(shop.steps, bool), wish)
        sequence = in_running_order(shop, wish, wish + length)
        closed_up = complete(shop, goal, sequence, way)
        plans += [make_plan(shop, goal, sequence, closed_up.way, Floors(wish, cleaning_start)), closed_up]
    return plans


def _some(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - _MOST_NAMED} more" if len(distinct) > _MOST_NAMED else ""
    return ", ".join(distinct[:_MOST_NAMED]) + more
