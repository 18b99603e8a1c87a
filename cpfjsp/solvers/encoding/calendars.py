"""How far a shop must look ahead, and its calendars and capacities up to there."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpfjsp.model.ticks import Calendar, Plant
from cpfjsp.solvers.encoding.steps import LARGEST_TIME, Users, ints
from metaheuristics.core.building import calendar_table, resource_table, shortages_in
from metaheuristics.core.shop import NEVER, Calendars, Ints, Resources

_WEEKS_A_YEAR = 53
_SPARE_YEARS = 2  # beyond the plant's dates and its work; the clocks change in every way within them
_ROOMY_YEARS = 3  # work that could all be done in turn within them gets that room
_MOST_YEARS_TO_A_DUE_TIME = 10
_ROOM_FOR_THE_BUSIEST = 4  # times the work that one machine could be given
_ROOM_WITHOUT_SHIFTS = 16  # horizons; beyond them lies only work for which a resource never suffices


class Workload(NamedTuple):
    """In ticks."""

    last_date: int  # of releases, pins and a reference schedule
    last_due: int
    lengths: Ints  # of every step and every changeover, each at its longest
    waits: int
    busiest: int  # the work of the machine that could be given most


class Outlook(NamedTuple):
    """The fields of a `Shop` that have these names."""

    horizon: int
    reach: int
    weeks_repeat: bool
    calendars: Calendars
    resources: Resources


def outlook(plant: Plant, users: Users, load: Workload) -> Outlook:
    calendars = [plant.calendar(*key) for key in users.calendars]
    downtime = [ints(own.downtime).reshape(-1, 2) for own in calendars]
    last_date = max(load.last_date, *(int(own.max(initial=0)) for own in downtime))
    if any(own.rotas for own in calendars):
        horizon, reach = _with_shifts(calendars, load._replace(last_date=last_date), plant)
    else:
        # After the last date, a moment at which nothing runs, is cleaned or serves a wait can be cut out.
        horizon = last_date + sum(load.lengths.tolist()) + load.waits
        reach = (
            min(LARGEST_TIME, _ROOM_WITHOUT_SHIFTS * (horizon + load.last_due)) if plant.capacity else NEVER
        )
    patterns = {own.rotas: own for own in calendars if own.rotas}
    shifts = {
        rotas: np.array(own.periods(0, reach), np.int64).reshape(-1, 2) for rotas, own in patterns.items()
    }
    table = calendar_table([shifts.get(own.rotas) for own in calendars], downtime, reach)
    return Outlook(
        horizon, reach, not (patterns and plant.instance.timezone), table, _resources(plant, users, reach)
    )


def _with_shifts(calendars: Sequence[Calendar], load: Workload, plant: Plant) -> tuple[int, int]:
    """Once the weeks repeat, one in which nothing runs, is cleaned or serves a wait can be cut out."""
    rotas = list({rota for own in calendars for rota in own.rotas})
    week, regular = rotas[0].week, max(load.last_date, *(rota.regular_from for rota in rotas))
    distinct = {own.rotas: own for own in calendars}.values()
    sample = max(rota.regular_from for rota in rotas)
    thinnest = min(filter(None, (own.on_shift(sample, sample + week) for own in distinct)), default=week)
    weeks = sum((-(-load.lengths // thinnest) + 1).tolist())
    horizon = regular + weeks * week + load.waits

    year, in_turn = _WEEKS_A_YEAR * week, sum(load.lengths.tolist()) * week // thinnest + load.waits
    has_links = any(order.after for order in plant.instance.orders)
    busiest = in_turn if has_links else _ROOM_FOR_THE_BUSIEST * load.busiest * week // thinnest + load.waits
    due = min(load.last_due, _MOST_YEARS_TO_A_DUE_TIME * year)
    reach = regular + due + _SPARE_YEARS * year + min(in_turn, max(_ROOMY_YEARS * year, busiest))
    if not plant.instance.timezone:
        reach = min(reach, horizon + due + week)
    return horizon, min(reach, rotas[0].last, LARGEST_TIME)


def _resources(plant: Plant, users: Users, reach: int) -> Resources:
    """All that is kept off shift was kept just before, so the capacity then can be the largest."""
    capacities, shortages = [], []
    for name in plant.capacity:
        times, levels = np.array(plant.levels(name, reach), np.int64).T
        capacities.append(int(levels.max()))
        shortages.append(
            shortages_in(times, np.where(levels > 0, levels, capacities[-1]), capacities[-1], reach)
        )
    return resource_table(capacities, shortages, users.needs())
