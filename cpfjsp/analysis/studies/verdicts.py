"""Judges a scenario's result against the base's, at the first level of the objective that differs."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

from cpfjsp.analysis.level_words import Level, amount, capital, level_name, level_text
from cpfjsp.analysis.scenarios.changes import AddMachine, ChangeCapacity, RemoveMachine, TakeDown
from cpfjsp.analysis.scenarios.scenario import Scenario
from cpfjsp.analysis.studies.results import Outcome, Verdict, stands_out
from cpfjsp.model import Instance, Objective, Result
from cpfjsp.model.values import Number, exact, plain


class Direction(NamedTuple):
    """What is known of a scenario without a solve.

    More time on shift is neither kind: it moves a step's pauses, and so its end, and can add to `idle`.
    """

    only_loosens: bool  # every schedule of the base is one of the scenario, with the same figures
    only_tightens: bool  # the other way round


def direction_of(scenario: Scenario, base: Instance, changed: Instance) -> Direction:
    def has_only(*kinds: type) -> bool:
        return all(isinstance(change, (ChangeCapacity, *kinds)) for change in scenario.changes)

    keeps_pins = changed.pins == base.pins
    return Direction(
        only_loosens=has_only(AddMachine) and _has_as_many(changed, base),
        only_tightens=has_only(TakeDown, RemoveMachine) and keeps_pins and _has_as_many(base, changed),
    )


def _has_as_many(larger: Instance, smaller: Instance) -> bool:
    """A resource of which there is none is off shift, so that has to be the same in both."""
    pairs = zip(_capacities(larger), _capacities(smaller), strict=True)
    return all(many >= few and bool(many) == bool(few) for many, few in pairs)


def _capacities(instance: Instance) -> list[int]:
    by_shift = [shift.capacity for shift in instance.shifts if shift.capacity is not None]
    return [resource.capacity for resource in instance.resources] + by_shift


class Repeats(NamedTuple):
    """The objective's values in several searches of one plant, each with a seed of its own."""

    plant: str = ""
    values: tuple[tuple[Number, ...], ...] = ()

    def spread(self, level: int) -> Number | None:
        found = [own[level] for own in self.values]
        return minus(max(found), min(found)) if len(found) > 1 else None


def judge(
    name: str, instance: Instance, direction: Direction, result: Result, base: Result, repeats: Repeats
) -> Outcome:
    """Both results need their explanations, which list the late orders."""
    late, on_time = _lateness_changes(result, base)
    outcome = partial(
        Outcome, name=name, instance=instance, result=result, became_late=late, became_on_time=on_time
    )
    if result.minimised != base.minimised:
        summary = f"It minimises {result.minimised} instead of {base.minimised}, so compare the figures."
        return outcome(verdict="incomparable", summary=summary)
    if result.figures is None or base.figures is None:
        verdict, summary = _without_a_schedule(result, base)
        return outcome(verdict=verdict, summary=summary)

    objective = Objective.parse(base.minimised)
    own, other = objective.values(result.figures), objective.values(base.figures)
    at_least, at_most = minus(result.lower_bound or 0, other[0]), minus(own[0], base.lower_bound or 0)
    at_most = min(0, at_most) if direction.only_loosens else at_most
    at_least = max(0, at_least) if direction.only_tightens else at_least
    at = first_difference(objective, base, [result])
    level, difference, spread = objective.levels[at], minus(own[at], other[at]), repeats.spread(at)
    verdict, sure = _proof(at_least, at_most, len(own), difference, result, base)
    if verdict == "unproved":
        trust = _chance(instance, level, difference, repeats, spread)
    elif verdict == "same" or (at == 0 and at_least == at_most) or result.status == base.status == "optimal":
        trust = "That is proved."
    elif at == 0 and sure:
        trust = f"At least {amount(instance, level, sure)} of that is proved."
    else:
        trust = f"That it is {verdict} is proved."
    return outcome(
        verdict=verdict,
        summary=f"{_finding(instance, objective, at, other[at], own[at])} {trust}",
        difference=minus(own[0], other[0]),
        at_least=at_least,
        at_most=at_most,
        judged=level_text(level),
        judged_difference=difference,
        spread=spread,
    )


def first_difference(objective: Objective, base: Result, others: Iterable[Result]) -> int:
    """The first level at which any of `others` differs from the base, or else 0."""
    if base.figures is None:
        return 0
    values = [objective.values(result.figures) for result in others if result.figures]
    levels = enumerate(objective.values(base.figures))
    return next((at for at, value in levels if any(own[at] != value for own in values)), 0)


def minus(value: Number, other: Number) -> Number:
    return plain(exact(value) - exact(other))


def _proof(
    at_least: Number, at_most: Number, levels: int, difference: Number, result: Result, base: Result
) -> tuple[Verdict, Number]:
    """What is proved, and how much of the first level. Only that has bounds; an optimum bounds them all."""
    if at_most < 0 or at_least > 0:
        return "better" if at_most < 0 else "worse", min(abs(at_least), abs(at_most))
    if difference and (base if difference < 0 else result).status == "optimal":
        return "better" if difference < 0 else "worse", 0
    is_same = at_least == at_most if levels == 1 else result.status == base.status == "optimal"
    return "same" if is_same else "unproved", 0


def _finding(instance: Instance, objective: Objective, at: int, before: Number, after: Number) -> str:
    level = objective.levels[at]
    if before == after:
        return f"No difference in {' or '.join(dict.fromkeys(map(level_name, objective.levels)))}."
    size, was, is_now = (amount(instance, level, n) for n in (abs(minus(after, before)), before, after))
    share = abs(after - before) / before if after < 2 * before else None
    size += "" if share is None else f" ({share:.1%})" if share >= 0.001 else " (under 0.1%)"
    change = f"{level_name(level)} {'falls' if after < before else 'rises'} by {size}, from {was} to {is_now}"
    unchanged = " and ".join(dict.fromkeys(map(level_name, objective.levels[:at])))
    return capital(change) + (f", with {unchanged} unchanged." if unchanged else ".")


def _chance(
    instance: Instance, level: Level, difference: Number, repeats: Repeats, spread: Number | None
) -> str:
    if spread is None:
        return "The search could not be repeated to see how much is chance, so allow more time."
    searches = f"{len(repeats.values)} searches of {repeats.plant}"
    ended = f"ended up to {amount(instance, level, spread)} apart" if spread else "ended at the same value"
    if not difference:
        return f"{searches} {ended} in {level_name(level)}{', so a smaller effect can hide' * bool(spread)}."
    return (
        f"{searches} {ended}, so this {'stands out' if stands_out(difference, spread) else 'may be chance'}."
    )


def _without_a_schedule(result: Result, base: Result) -> tuple[Verdict, str]:
    if result.status == base.status == "infeasible":
        return "same", "No schedule exists with or without the change, proved."
    if result.status == "infeasible":
        return "worse" if base.schedule else "unproved", "No schedule exists with the change, proved."
    if result.schedule is None:
        return "unproved", "No schedule was found with the change, but none is ruled out."
    if base.status == "infeasible":
        return "better", "The change gives a schedule where the base has none, proved."
    return "unproved", "The change gives a schedule. None was found for the base, but none is ruled out."


def _lateness_changes(result: Result, base: Result) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """A new order that is late became late; a cancelled one did not become on time."""
    if result.explanation is None or base.explanation is None:
        return (), ()
    late, were_late = (
        {entry.order for entry in e.late_orders} for e in (result.explanation, base.explanation)
    )
    newly_late, no_longer_late = late - were_late, were_late - late
    return (
        tuple(order for order in result.explanation.steps if order in newly_late),
        tuple(order for order in result.explanation.steps if order in no_longer_late),
    )
