"""True optima of tiny plants under all rules. Nothing here is shared with a solver.

Lengths and calendars come from the model, and the checker has the last word on every schedule. Only schedules
that end by a horizon are looked at. Without shifts and holidays `horizon_of` loses nothing, so the values are
the optima. With them it is generous but unproved: a solver may then be better, and never rightly worse.
`assert_agrees` moves the horizon out to the solver's own schedule, and so can ask for equality.
"""

from heapq import heappop, heappush
from itertools import product

from earliest_starts import Layout, horizon_of, layouts, schedule_of, steps_of
from listed_starts import best_listed

from cpfjsp.model import Objective, check
from cpfjsp.model.ticks import plant_of
from cpfjsp.model.ticks.bulk import remembered

GAIN_BY_WAITING = {"idle", "earliness", "lead_time"}
NOISE = 1e-9


@remembered
def all_figures(instance):
    """The figures of valid earliest-start schedules. For up to five or six steps.

    They hold the optimum of every objective, and every trade-off, that has no figure of GAIN_BY_WAITING.
    """
    plant = plant_of(instance)
    return _earliest_figures(plant, horizon_of(plant))


def _earliest_figures(plant, horizon):
    figures, fronts = set(), set()
    for layout in layouts(plant, horizon):
        for times in _earliest_timings(layout, fronts):
            report = check(plant.instance, layout.schedule(times))
            if report.valid:
                figures.add(report.figures)
                fronts.add(layout.costs(times))
    return frozenset(figures)


def _earliest_timings(layout: Layout, fronts):
    """Every valid timing lies at or behind one of these, or is no better than one of `fronts`."""
    waiting, seen = [(0, layout.lowest)], set()
    while waiting:
        times = layout.settled(heappop(waiting)[1])
        if times is None or times in seen:
            continue
        seen.add(times)
        if (delays := layout.ways_out(times)) is None:
            yield times
            continue
        costs = layout.costs(times)
        if not any(all(old <= new for old, new in zip(front, costs, strict=True)) for front in fronts):
            for at, time in delays:
                later = (*times[:at], time, *times[at + 1 :])
                heappush(waiting, (sum(later), later))


def figures_of_every_timing(instance, horizon):
    """The figures of every valid schedule that starts all steps by `horizon`, in ticks.

    For two or three steps. It knows no rule but the ends of steps, and leaves the others to the checker.
    """
    plant, found = plant_of(instance), set()
    steps = steps_of(plant)
    for options in product(*(step.task.options for step in steps)):
        has_crew = [bool(plant.machines[option.machine].changeover_needs) for option in options]
        for starts in product(range(horizon + 1), repeat=len(steps)):
            if any(
                starts[at] < starts[earlier] + options[earlier].lead
                for at, step in enumerate(steps)
                for earlier in step.after
            ):
                continue
            moments = (
                range(start + 1) if crew else [None] for start, crew in zip(starts, has_crew, strict=True)
            )
            for changeover_starts in product(*moments):
                report = check(instance, schedule_of(plant, steps, options, starts, changeover_starts))
                if report.valid:
                    found.add(report.figures)
    return found


def optimum(figures, objective):
    """The best values of the objective's levels, or None if there is no schedule."""
    return min(map(Objective.parse(objective).values, figures), default=None)


def best_values(instance, objective, reach=0):
    """As `optimum`, for any objective. The horizon is at least the time `reach`."""
    plant, objective = plant_of(instance), Objective.parse(objective)
    horizon = max(horizon_of(plant), plant.grid.ticks(reach))
    if any(GAIN_BY_WAITING & set(level) for level in objective.levels):
        return best_listed(instance, objective, horizon)
    is_usual = horizon == horizon_of(plant)
    return optimum(all_figures(instance) if is_usual else _earliest_figures(plant, horizon), objective)


def assert_agrees(instance, result, proved=False):
    """The result's schedule, figures, status and bound are true. With `proved`, it must hold a proof too."""
    objective, values, reach = Objective.parse(result.minimised), None, 0
    if result.schedule is not None:
        report = check(instance, result.schedule)
        assert report.valid, report.faults
        assert report.figures == result.figures, f"reports {result.figures}, but has {report.figures}"
        values, reach = objective.values(report.figures), report.figures.makespan
    best = best_values(instance, objective, reach)
    claim = f"{result.method} says {result.status} at {values} for {objective}, and the best is {best}"
    assert (values is not None) == (result.status in ("optimal", "feasible")), claim
    assert values is None or (best is not None and best <= values), f"brute force is wrong: {claim}"
    assert result.status != "infeasible" or best is None, claim
    assert result.status != "optimal" or values == best, claim
    assert not proved or result.status in ("optimal", "infeasible"), claim
    if best is not None and result.lower_bound is not None:
        assert result.lower_bound <= best[0] + NOISE, f"false bound {result.lower_bound}: {claim}"
