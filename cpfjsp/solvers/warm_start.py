"""Turns a given schedule into plans, repairing it where the instance has changed."""

from collections.abc import Iterable

import numpy as np

from cpfjsp.model import Schedule, check
from cpfjsp.solvers.encoding.encoder import Encoding
from metaheuristics.construct.by_orders import UNASSIGNED, complete
from metaheuristics.core.plan import Plan, make_plan
from metaheuristics.core.shop import INELIGIBLE, NEVER, Goal, Ints, shortest_durations

_MOST_NAMED = 5


def warm_plans(encoding: Encoding, goal: Goal, schedule: Schedule) -> tuple[list[Plan], str | None]:
    """Plans that follow `schedule` as far as they can, and a note on what no longer fitted."""
    shop = encoding.shop
    machine, start = np.full(shop.steps, UNASSIGNED), np.full(shop.steps, NEVER)
    dropped, reassigned, resized = [], [], []
    for row in schedule.steps:
        step, at = encoding.step_index(row.order, row.step), encoding.machine_index.get(row.machine)
        if step is None or start[step] != NEVER:
            dropped.append(row.order)
            continue
        start[step] = encoding.ticks(row.start)
        if at is None or shop.duration[step, at] == INELIGIBLE:
            reassigned.append(row.order)
        else:
            machine[step] = at
            if shop.duration[step, at] != encoding.ticks(row.end) - start[step]:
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
    return _plans(encoding, goal, machine, start), note


def _plans(encoding: Encoding, goal: Goal, machine: Ints, start: Ints) -> list[Plan]:
    """New steps go last, or as early as they may; old ones keep their times, or close up."""
    shop, plans = encoding.shop, []
    new, shortest = start == NEVER, shortest_durations(shop)
    duration = np.where(machine == UNASSIGNED, shortest, shop.duration[np.arange(shop.steps), machine])
    for new_start in (start[~new].max(initial=0) + 1, 0) if new.any() else (0,):
        wish = np.maximum(np.where(new, new_start, start), shop.earliest)
        for step in np.flatnonzero(shop.previous < shop.steps):
            wish[step] = max(wish[step], wish[step - 1] + duration[step - 1])
        sequence = np.lexsort((duration > 0, wish))
        closed_up = complete(shop, goal, sequence, machine)
        plans += [make_plan(shop, goal, sequence, closed_up.machine, wish), closed_up]
    return plans


def _some(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - _MOST_NAMED} more" if len(distinct) > _MOST_NAMED else ""
    return ", ".join(distinct[:_MOST_NAMED]) + more
