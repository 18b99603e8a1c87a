"""One level of an objective, and amounts of it, as a sentence has them."""

from cpfjsp.model import Instance, Objective
from cpfjsp.model.values import Number
from cpfjsp.model.words import duration, number

Level = dict[str, Number]

_NAMES = {
    "tardy_orders": "the number of late orders",
    "max_tardiness": "the longest delay",
    "changeover": "changeover time",
    "idle": "idle time",
}


def level_name(level: Level) -> str:
    if list(level.values()) != [1]:
        return "the weighted sum"
    [figure] = level
    return _NAMES.get(figure, figure.replace("_", " "))


def level_text(level: Level) -> str:
    """As an objective of its own."""
    return str(Objective(levels=(level,)))


def amount(instance: Instance, level: Level, value: Number) -> str:
    is_time = list(level.values()) == [1] and "tardy_orders" not in level
    return duration(instance, value) if is_time else number(value)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
