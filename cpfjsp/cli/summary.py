"""A result in words for people, or as one JSON object for programs."""

import math
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from cpfjsp.cli.terminal import (
    cell_text,
    say,
    say_json,
    say_notes,
    say_table,
    tell,
    tell_notes,
    with_warnings,
)

if TYPE_CHECKING:
    from cpfjsp.analysis.replan.results import Present
    from cpfjsp.model import Figures, Instance, Result

_UNSAID = ("name", "ways", "resources", "due_time")  # they restrict nothing by themselves


def counted(count: float, noun: str) -> str:
    return f"{cell_text(count)} {noun}{'' if count == 1 else 's'}"


def describe(instance: "Instance") -> str:
    """One line that lets the user see that the right plant was read."""
    from cpfjsp.model.batches import whole_orders
    from cpfjsp.model.rules import later_rules

    recipes = instance.recipes()
    steps = sum(len(recipes[order.product]) - order.from_step + 1 for order in instance.orders)
    sizes = {"step": steps, "machine": len(instance.machines)}
    sizes["resource"] = len(instance.resources)
    orders, batches = len(whole_orders(instance)), len(instance.orders)
    ordered = counted(orders, "order") + f" in {batches} batches" * (batches > orders)
    parts = [", ".join([ordered, *(counted(size, noun) for noun, size in sizes.items() if size)])]
    if instance.time_unit:
        parts.append(f"times in {instance.time_unit}s")
    if rules := [name for name, is_used in later_rules(instance).items() if is_used and name not in _UNSAID]:
        parts.append(f"with {', '.join(rules)}")
    return f"{instance.name or 'Plant'}: {'; '.join(parts)}"


def length_text(instance: "Instance", length: float) -> str:
    """A plant without a unit keeps plain numbers, as benchmark tables have them."""
    from cpfjsp.model.words import duration

    return duration(instance, length) if instance.time_unit else cell_text(length)


def level_text(instance: "Instance", objective: str, value: float | None) -> str:
    """A value of the objective's first level, with a unit where that is one time."""
    from cpfjsp.model import Objective

    level = Objective.parse(objective).levels[0]
    is_time = list(level.values()) == [1] and "tardy_orders" not in level
    return length_text(instance, value) if is_time and value is not None else cell_text(value)


def figure_text(instance: "Instance", name: str, figures: "Figures | None") -> str:
    return level_text(instance, name, getattr(figures, name) if figures else None)


def say_present(instance: "Instance", present: "Present | None") -> None:
    from cpfjsp.model.words import moment

    if present and present.now:
        say(f"Only schedules that keep what started before {moment(instance, present.now)} are compared.")


def say_figures(instance: "Instance", figures: "Figures", minimised: Collection[str] = ()) -> None:
    """Figures that add nothing to the others are left out, unless they were minimised."""
    from cpfjsp.model.objective import FIGURE_MEANINGS
    from cpfjsp.model.words import moment

    meanings = dict(FIGURE_MEANINGS)
    if instance.calendar_time(figures.makespan):
        meanings["makespan"] = f"the last step ends on {moment(instance, figures.makespan)}"
    dull = {"earliness": 0, "max_tardiness": 0, "lead_time": figures.flow_time}
    shown = [(name, value) for name, value in figures if name in minimised or value != dull.get(name)]
    say_table(None, [(name, level_text(instance, name, value), meanings[name]) for name, value in shown])


def figure_fields(figures: "Figures | None") -> dict[str, object]:
    """All figures for `--json`; each is None where there is no schedule."""
    from cpfjsp.model import FIGURES

    return {name: None if figures is None else getattr(figures, name) for name in FIGURES}


def verdict(instance: "Instance", result: "Result") -> str:
    """What the status and the gap mean, in plain words."""
    if result.status == "infeasible":
        return "It is proved that no schedule keeps all the rules."
    if result.status == "unknown":
        return "No schedule was found, but none is ruled out. Allow more time, or relax the hard rules."
    if result.status == "optimal":
        return "It is proved that no schedule is better."
    if result.gap == 0:
        return "The first priority is proved to be at its best; a later one may still improve."
    if result.gap is None or not result.lower_bound:
        return "No lower bound above 0 is known, so a better schedule may exist."
    at_most = math.ceil(round(result.gap * 1000, 6)) / 10  # rounded up, since the sentence is a promise
    bound = level_text(instance, result.minimised, result.lower_bound)
    return f"No schedule can be below {bound}, so at most {at_most:g}% is left to gain."


def levels_text(instance: "Instance", result: "Result") -> str:
    """The value of each level of the objective."""
    from cpfjsp.model import Objective

    if result.figures is None:
        return "no schedule"
    objective = Objective.parse(result.minimised)
    return ", then ".join(
        " + ".join(name if weight == 1 else f"{weight} x {name}" for name, weight in level.items())
        + f" = {level_text(instance, str(Objective(levels=(level,))), value)}"
        for level, value in zip(objective.levels, objective.values(result.figures), strict=True)
    )


def headline(instance: "Instance", result: "Result") -> str:
    reached = levels_text(instance, result)
    return f"{result.status.capitalize()}: {reached}, by {result.method} in {result.seconds:.1f} s"


def say_result(instance: "Instance", result: "Result", present: "Present | None" = None) -> None:
    from cpfjsp.model import Objective

    say(describe(instance))
    say_present(instance, present)
    say(headline(instance, result), "bold red" if result.schedule is None else "bold green")
    say(verdict(instance, result))
    if result.conflict is not None:
        say(f"\n{result.conflict}")
    if result.figures is not None:
        say()
        levels = Objective.parse(result.minimised).levels
        say_figures(instance, result.figures, {name for level in levels for name in level})
    say_notes(result.notes)


def result_fields(result: "Result") -> dict[str, object]:
    """What `--json` prints for a solve."""
    return {
        "status": result.status,
        "objective": result.objective,
        "lower_bound": result.lower_bound,
        "seconds": round(result.seconds, 3),
        **figure_fields(result.figures),
        "gap": result.gap,
        "method": result.method,
        "minimised": result.minimised,
        "notes": list(result.notes),
        **result.model_dump(mode="json", include={"conflict", "explanation"}),
    }


def deliver(
    instance: "Instance",
    result: "Result",
    out: Sequence[Path] | None,
    as_json: bool,
    more_fields: Mapping[str, object] | None = None,
    present: "Present | None" = None,
) -> None:
    """Print a result and write its files. Exits with 1 if it holds no schedule."""
    result = result.model_copy(update={"notes": with_warnings((*instance.notes, *result.notes))})
    try:
        if as_json:
            tell_notes(result.notes)
            say_json({**result_fields(result), **(more_fields or {})})
        else:
            say_result(instance, result, present)
        _hint_at_due_times(result)
    finally:  # a closed pipe must not cost the schedule
        if out and result.schedule is not None:
            _write_all(instance, result, out)
    if result.schedule is None:
        raise typer.Exit(1)


def _hint_at_due_times(result: "Result") -> None:
    if result.minimised == "makespan" and result.figures and (late := result.figures.tardy_orders):
        cause = (
            f"{counted(late, 'order')} {'is' if late == 1 else 'are'} late, and makespan ignores due dates"
        )
        tell(f"{cause}. To put them first, give --objective tardiness,makespan", "Hint")


def _write_all(instance: "Instance", result: "Result", paths: Sequence[Path]) -> None:
    """A file that cannot be written does not keep the others from being written."""
    from cpfjsp.errors import InputError, Problem
    from cpfjsp.outputs import save_schedule

    problems: list[Problem] = []
    for path in paths:
        try:
            tell(f"Wrote {save_schedule(instance, result, path)}")
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
