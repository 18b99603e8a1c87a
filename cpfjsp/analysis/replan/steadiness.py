"""What it costs to move a step, and what a replan gives up for moving few."""

from fractions import Fraction
from numbers import Real
from statistics import median_low

from cpfjsp.analysis.level_words import amount, level_name
from cpfjsp.errors import InputError
from cpfjsp.model import Instance, Objective, Result, Schedule
from cpfjsp.model.values import MAX_VALUE, UNIT_SECONDS, Number, plain
from cpfjsp.model.words import duration

_SHARE_OF_A_STEP = 0.1
_ROUND_SECONDS = (1, 5, 15, 30, *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30, 60, 120, 240, 480)))
_FINEST = 86_400  # parts of a unit; a finer cost would only make the solver's sums large


def usual_move_cost(instance: Instance, schedule: Schedule) -> Number:
    """A round time near a tenth of the median step."""
    lengths = [row.end - row.start for row in schedule.steps if row.end > row.start]
    cost = _SHARE_OF_A_STEP * median_low(lengths or [1])
    if instance.time_unit is None:
        return _coarse(float(f"{cost:.1g}"))
    unit = UNIT_SECONDS[instance.time_unit]
    return _coarse(min(_ROUND_SECONDS, key=lambda seconds: abs(seconds - cost * unit)) / unit)


def as_move_cost(instance: Instance, schedule: Schedule, cost: object) -> Number:
    if cost == "auto":
        return usual_move_cost(instance, schedule)
    if isinstance(cost, bool) or not isinstance(cost, Real) or not 0 <= float(cost) <= MAX_VALUE:
        raise InputError(f"the cost of a move must be a time of 0 or more, or 'auto', not {cost!r}")
    return _coarse(float(cost))


def price_of_steadiness(instance: Instance, found: Result, cost: Number) -> list[str]:
    """A note, if the search came across a better schedule than the steady one."""
    seen = [at.objective for at in found.history if at.objective is not None]
    if not cost or found.objective is None or min(seen, default=found.objective) >= found.objective:
        return []
    level = Objective.parse(found.minimised).levels[0]
    gain = amount(instance, level, found.objective - min(seen))
    return [
        f"Moving more steps would lower {level_name(level)} by {gain}, which is less than "
        f"{duration(instance, cost)} for each of them."
    ]


def _coarse(cost: float) -> Number:
    return plain(Fraction(cost).limit_denominator(_FINEST))
