"""Figures and objectives as a planner reads them."""

import math
from functools import partial

from cpfjsp.model import Figures, Instance, Objective, Result
from cpfjsp.model.objective import FIGURE_MEANINGS as _MEANINGS
from cpfjsp.model.values import Number
from cpfjsp.model.words import duration as duration
from cpfjsp.model.words import moment as moment
from cpfjsp.model.words import number as number

FIGURE_LABELS = {
    "makespan": "Makespan",
    "tardiness": "Tardiness",
    "tardy_orders": "Late orders",
    "flow_time": "Flow time",
    "changeover": "Changeover time",
    "idle": "Idle time",
    "earliness": "Earliness",
    "max_tardiness": "Longest delay",
    "lead_time": "Lead time",
}
FIGURE_MEANINGS = {name: meaning.capitalize() for name, meaning in _MEANINGS.items()}
TIMES = "\N{MULTIPLICATION SIGN}"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def sentence(text: str) -> str:
    """With a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]


def known_figures(figures: Figures) -> dict[str, Number]:
    """Work that was stored in format version 1 lacks the last three."""
    return {name: value for name, value in figures if value is not None}


def figure_value(instance: Instance, name: str, value: Number) -> str:
    return number(value) if name == "tardy_orders" else duration(instance, value)


def objective_value(instance: Instance, objective: str, value: Number) -> str:
    """A value of the objective's first level, with its unit unless that level is a weighted sum."""
    level = Objective.parse(objective).levels[0]
    return figure_value(instance, next(iter(level)), value) if list(level.values()) == [1] else number(value)


def first_level(objective: str) -> str:
    """What a result's value and bound measure."""
    return objective_label(Objective(levels=Objective.parse(objective).levels[:1]))


def first_level_with_unit(instance: Instance, objective: str) -> str:
    """For an axis, whose numbers are in the plant's unit."""
    level = Objective.parse(objective).levels[0]
    is_a_time = instance.time_unit and list(level.values()) == [1] and "tardy_orders" not in level
    return first_level(objective) + (f" in {instance.time_unit}s" if is_a_time else "")


def objective_label(objective: str | Objective) -> str:
    """`tardiness,makespan` reads "Tardiness, then makespan"."""
    levels = (
        " + ".join(
            FIGURE_LABELS[name].lower()
            if weight == 1
            else f"{number(weight)} * {FIGURE_LABELS[name].lower()}"
            for name, weight in level.items()
        )
        for level in Objective.parse(objective).levels
    )
    return ", then ".join(levels).replace("*", TIMES).capitalize()


def gap_in_words(instance: Instance, result: Result) -> tuple[str, str]:
    """A headline and a sentence on how good a result's schedule is."""
    assert result.objective is not None
    if result.status == "optimal":
        goal = objective_label(result.minimised).lower()
        return "The best possible schedule", f"It is proved that none is better for {goal}."
    words = partial(objective_value, instance, result.minimised)
    found = f"{first_level(result.minimised)} is {words(result.objective)}"
    if result.gap == 0:
        return "The best possible on your first priority", f"{found}. More time may improve the rest."
    if not result.gap or not result.lower_bound:
        return "A valid schedule", f"{found}. How much better it could be is not known; more time may help."
    percent = math.ceil(round(result.gap * 1000, 6)) / 10  # rounded up, since it is a promise
    return (
        f"At most {percent:g}% is left to gain",
        f"{found}, and no schedule can get below {words(result.lower_bound)}.",
    )
