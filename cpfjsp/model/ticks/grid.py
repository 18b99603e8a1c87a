"""A plant's one time grid, from which the solvers, the checker and the files all count."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

from cpfjsp.model.parts import Tables
from cpfjsp.model.values import DECIMALS, TOLERANCE, UNIT_SECONDS, Exact, Number, exact

FINEST = 10**9  # ticks a unit
_MOST_TICKS = 2**50  # up to here, a float names its tick
_MOST_WEIGHTED_TICKS = 2**59
_UNITLESS_RESOLUTION = Fraction(1, 1000)
_NOISE = 2 * TOLERANCE
_SURE = 1e-3  # the chance that a fraction of a tick is recognised by accident
_STRETCH_BY_SHIFTS = 20  # how much longer than its work a plan with shifts may get
_WEEKS_A_STEP = 2  # for which the solvers make room, however short it is
_MOST_WEEKS_CLOSED = 5 * 53

_exact = lru_cache(maxsize=2**16)(exact)


@dataclass(frozen=True)
class Grid:
    """A unit has `scale` ticks.

    A plant's time stays exact if it is a whole multiple of 1 / `kept`, and is rounded to `resolution` if not.
    With a `kept` of 0, all are rounded.
    """

    scale: int
    resolution: Fraction
    kept: int

    def up(self, time: Number) -> int:
        """A plant's time, where later or longer is the safe side."""
        if self.kept and type(time) is int:
            return time * self.scale
        value = _exact(time)
        if not self.keeps(value):
            value = math.ceil(value / self.resolution) * self.resolution
        return value.numerator * self.scale // value.denominator

    def down(self, time: Number) -> int:
        """A plant's time, where earlier or shorter is the safe side."""
        return -self.up(-time)

    def keeps(self, value: Exact) -> bool:
        return self.kept % value.denominator == 0 if self.kept else value % self.resolution == 0

    def rounded_up(self, steps: int) -> int:
        """The ticks of so many steps of the resolution."""
        return steps * self.resolution.numerator * self.scale // self.resolution.denominator

    def ticks(self, time: Number) -> int:
        """The tick nearest to a schedule's time."""
        if type(time) is int:
            return time if self.scale == 1 else time * self.scale
        ticks = time * self.scale
        return round(ticks if abs(ticks) < _MOST_TICKS else Fraction(time) * self.scale)

    def time(self, ticks: int) -> Number:
        """An int where the time is whole, or else the nearest float."""
        return ticks / self.scale if ticks % self.scale else ticks // self.scale

    def has(self, time: Number) -> bool:
        return type(time) is int or abs(self.ticks(time) / self.scale - time) <= _NOISE * abs(time)

    def including(self, times: Iterable[Number]) -> "Grid":
        """This grid, or a finer one where a schedule has times between its ticks."""
        grid = self
        for time in sorted({time for time in times if type(time) is not int}, key=abs):
            if not grid.has(time):
                grid = replace(grid, scale=grid.scale * _parts_of_a_tick(time, grid.scale))
        return grid


def _parts_of_a_tick(time: Number, scale: int) -> int:
    ticks = Fraction(time) * scale
    noise = _NOISE * abs(ticks)
    simple = ticks.limit_denominator(max(1, int(math.sqrt(_SURE / max(noise, 1e-30)))))
    return (simple if abs(simple - ticks) <= noise else exact(time) * scale).denominator


def resolution_of(tables: Tables) -> Fraction:
    if tables.resolution is not None:
        return Fraction(exact(tables.resolution))
    return Fraction(1, UNIT_SECONDS[tables.time_unit]) if tables.time_unit else _UNITLESS_RESOLUTION


def steps_of_resolution(length: float, resolution: float) -> int:
    """A computed length, rounded up. The noise of float arithmetic does not count."""
    steps = length / resolution
    return math.ceil(steps - min(0.25, _NOISE * steps))


def span_of(tables: Tables, typed: Iterable[Number], longest_computed: float) -> float:
    """About how long all steps would take one after another."""
    cleaning = max(
        (row.duration for row in tables.changeovers if not isinstance(row.duration, str)), default=0
    )
    work = {
        product.name: sum(
            max(
                step.duration or 0,
                longest_computed,
                *step.durations.values(),
                *(w.duration for w in step.ways),
            )
            + step.min_wait
            + max(cleaning, step.setup)
            for step in product.steps
        )
        for product in tables.products
    }
    total = sum(work[order.product] for order in tables.orders)
    return max(map(abs, typed)) + total * (_STRETCH_BY_SHIFTS if tables.shifts else 1) + _time_closed(tables)


def _time_closed(tables: Tables) -> float:
    """However short a step is, it may have to wait for the next week, and for the end of a holiday."""
    if not (tables.start and tables.time_unit and (tables.shifts or tables.holidays)):
        return 0
    recipes = tables.recipes()
    steps = sum(len(recipes[order.product]) for order in tables.orders)
    dates = [row.until or row.date for row in tables.holidays]
    dates += [day for shift in tables.shifts for day in shift.days if not isinstance(day, str)]
    days = max([0, *((date - tables.start.date()).days for date in dates)])
    weeks = min(_WEEKS_A_STEP * (steps + 1), _MOST_WEEKS_CLOSED)
    return (days * UNIT_SECONDS["day"] + weeks * UNIT_SECONDS["week"]) / UNIT_SECONDS[tables.time_unit]


def choose_grid(tables: Tables, typed: Iterable[Number], fixed: int, span: float) -> Grid:
    """The coarsest grid that keeps the `typed` times exact, or as many of them as is sensible.

    Its scale is a multiple of `fixed`. No schedule worth having is longer than `span`.
    """
    resolution = resolution_of(tables)
    if tables.resolution is not None:
        return Grid(math.lcm(fixed, resolution.denominator), resolution, 0)
    weights = [order.weight for order in tables.orders]
    weight = sum(weights) * math.lcm(*(_exact(w).denominator for w in set(weights)))
    finest = min(FINEST, _MOST_TICKS / max(1, span), _MOST_WEIGHTED_TICKS / max(1, span * weight))
    denominators = {_exact(time).denominator for time in typed if type(time) is not int}
    if (scale := _common_multiple({fixed, *denominators}, finest)) is not None:
        return Grid(scale, resolution, scale)
    rounding = math.lcm(fixed, resolution.denominator)
    everyday = math.lcm(rounding, 10**DECIMALS)
    scale = _common_multiple({rounding, *(d for d in denominators if everyday % d == 0)}, finest)
    return Grid(scale or rounding, resolution, scale or rounding)


def _common_multiple(numbers: set[int], most: float) -> int | None:
    multiple = 1
    for number in numbers:
        if (multiple := math.lcm(multiple, number)) > max(1, most):
            return None
    return multiple
