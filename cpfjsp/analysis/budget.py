"""How much of a time limit is left for the search, once the work after it is allowed for."""

from dataclasses import replace

from cpfjsp.model import Instance, Result
from cpfjsp.solvers.clock import Clock
from cpfjsp.solvers.task import Options

# What explaining takes for each step, and what calendars and resources add to it.
_SECONDS_A_STEP, _WITH_CALENDARS, _WITH_RESOURCES = 6e-6, 14e-6, 26e-6
MOST_KEPT_BACK = 0.6  # of the time limit, so that a first schedule still has time to be improved


def explaining_seconds(instance: Instance) -> float:
    recipes, seconds = instance.recipes(), _SECONDS_A_STEP
    if instance.shifts or instance.holidays or instance.downtime:
        seconds += _WITH_CALENDARS
    if instance.resources:
        seconds += _WITH_RESOURCES
    return seconds * sum(len(recipes[order.product]) for order in instance.orders)


def time_left(options: Options, instance: Instance, clock: Clock, passes: int = 1) -> Options:
    """`options` with the time that is neither spent nor needed for `passes` over the final schedule."""
    if (limit := options.time_limit) is None:
        return options
    closing = min(MOST_KEPT_BACK * limit, passes * explaining_seconds(instance))
    return replace(options, time_limit=max(0.0, limit - clock() - closing))


def own_notes(result: Result) -> tuple[str, ...]:
    """Without the note that the warm start had to be repaired, which in a study goes without saying."""
    return tuple(note for note in result.notes if not note.startswith("The warm start"))
