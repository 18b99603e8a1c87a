"""Judges a scenario's result against the base's, by the bounds and never by the schedules alone."""

from typing import NamedTuple

from cpfjsp.analysis.scenarios.changes import AddMachine, ChangeCapacity, RemoveMachine, TakeDown
from cpfjsp.analysis.scenarios.results import Outcome, Verdict
from cpfjsp.analysis.scenarios.scenario import Scenario
from cpfjsp.analysis.times import number_text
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


def judge(name: str, instance: Instance, direction: Direction, result: Result, base: Result) -> Outcome:
    """Both results need their explanations, which list the late orders."""
    difference = at_least = at_most = None
    if result.minimised != base.minimised:
        verdict: Verdict = "incomparable"
        summary = f"It minimises {result.minimised} instead of {base.minimised}, so compare the figures."
    elif result.objective is None or base.objective is None:
        verdict, summary = _without_a_schedule(result, base)
    else:
        difference = _minus(result.objective, base.objective)
        at_least = _minus(result.lower_bound or 0, base.objective)
        at_most = _minus(result.objective, base.lower_bound or 0)
        if direction.only_loosens:
            at_most = min(0, at_most)
        if direction.only_tightens:
            at_least = max(0, at_least)
        verdict, summary = _by_the_bounds(difference, at_least, at_most)
        if verdict == "same" and len(Objective.parse(base.minimised).levels) > 1:
            verdict, summary = _by_later_priorities(result, base)
    became_late, became_on_time = _lateness_changes(result, base)
    return Outcome(
        name=name,
        instance=instance,
        result=result,
        verdict=verdict,
        summary=summary,
        difference=difference,
        at_least=at_least,
        at_most=at_most,
        became_late=became_late,
        became_on_time=became_on_time,
    )


def _minus(value: Number, other: Number) -> Number:
    return plain(exact(value) - exact(other))


def _by_the_bounds(difference: Number, at_least: Number, at_most: Number) -> tuple[Verdict, str]:
    size = number_text(abs(difference))
    if at_least == at_most == 0:
        return "same", "No effect, proved."
    if at_most < 0 or at_least > 0:
        verdict: Verdict = "better" if at_most < 0 else "worse"
        sure = min(abs(at_least), abs(at_most))
        proved = "proved" if at_least == at_most else f"of which at least {number_text(sure)} is proved"
        return verdict, f"{verdict.capitalize()} by {size}, {proved}."
    room = f"the true effect lies between {_signed(at_least)} and {_signed(at_most)}"
    if difference == 0:
        return "unproved", f"No effect found; {room}."
    return "unproved", f"{'Lower' if difference < 0 else 'Higher'} by {size}, which may be noise: {room}."


def _signed(value: Number) -> str:
    return f"{'+' if value > 0 else ''}{number_text(value)}"


def _by_later_priorities(result: Result, base: Result) -> tuple[Verdict, str]:
    if not (result.status == base.status == "optimal" and result.figures and base.figures):
        return "unproved", "No effect on the first priority, proved; the later ones are not proved."
    objective = Objective.parse(base.minimised)
    own, other = objective.values(result.figures), objective.values(base.figures)
    if own == other:
        return "same", "No effect, proved."
    verdict: Verdict = "better" if own < other else "worse"
    return verdict, f"No effect on the first priority and {verdict} on a later one, proved."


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
