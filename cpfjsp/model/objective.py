"""The figures of a schedule, and objectives over them."""

from difflib import get_close_matches
from typing import Self

from pydantic import Field, ValidationError, model_validator

from cpfjsp.errors import InputError
from cpfjsp.model.values import Amount, Frozen, Number, exact, plain


class Figures(Frozen):
    """What a schedule achieves, in the instance's time unit.

    The checker gives all of them. The last three are None only in stored work of format version 1.
    """

    makespan: Number
    tardiness: Number
    tardy_orders: int
    flow_time: Number
    changeover: Number
    idle: Number
    earliness: Number | None = None
    max_tardiness: Number | None = None
    lead_time: Number | None = None


FIGURES: tuple[str, ...] = tuple(Figures.model_fields)
FIGURE_MEANINGS = {
    "makespan": "when the last step ends",
    "tardiness": "time past due, weighted and summed",
    "tardy_orders": "orders that end after their due time",
    "flow_time": "from release to end, summed over the orders",
    "changeover": "cleaning and set-up, summed over the machines",
    "idle": "time on shift between steps, changeovers included",
    "earliness": "time before due, summed over the orders",
    "max_tardiness": "the longest delay of an order",
    "lead_time": "from first start to end, summed over the orders",
}


class Objective(Frozen):
    """Weighted sums of figures, in priority order: a later level only breaks ties of the earlier ones."""

    levels: tuple[dict[str, Amount], ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _known_figures(self) -> Self:
        for level in self.levels:
            for name in level:
                if name not in FIGURES:
                    near = get_close_matches(name, FIGURES, n=1)
                    hint = f"Did you mean {near[0]!r}?" if near else f"Choose from {', '.join(FIGURES)}"
                    raise ValueError(f"unknown figure {name!r}. {hint}")
            if not any(level.values()):
                raise ValueError("at least one weight must be above 0")
        return self

    @classmethod
    def parse(cls, text: "str | Objective") -> "Objective":
        """Read `makespan`, a priority order `tardiness,makespan` or a sum `makespan=1,changeover=0.5`.

        A semicolon separates levels that are sums: `tardiness;makespan=1,changeover=0.5`.
        """
        if isinstance(text, Objective):
            return text
        try:
            return cls(levels=tuple(level for part in text.split(";") for level in _levels(part)))
        except ValidationError as error:
            cause = error.errors()[0]["msg"].removeprefix("Value error, ")
            weight = "a weight " if error.errors()[0]["loc"] else ""
            raise InputError(f"objective {text!r}: {weight}{cause}") from None
        except ValueError as error:
            raise InputError(f"objective {text!r}: {error}") from None

    def values(self, figures: Figures) -> tuple[Number, ...]:
        """The value of each level; tuples compare as the objective does."""
        return tuple(_weighted(level, figures) for level in self.levels)

    def __str__(self) -> str:
        if all(list(level.values()) == [1] for level in self.levels):
            return ",".join(name for level in self.levels for name in level)
        return ";".join(",".join(f"{n}={weight}" for n, weight in level.items()) for level in self.levels)


def _weighted(level: dict[str, Number], figures: Figures) -> Number:
    if list(level.values()) == [1]:  # a figure on a fine grid would not survive `exact` to the last digit
        return getattr(figures, *level)
    return plain(sum(exact(weight) * exact(getattr(figures, name)) for name, weight in level.items()))


def _levels(text: str) -> list[dict[str, Number]]:
    terms = [term.partition("=") for term in text.split(",")]
    names = [name.strip().lower().replace("-", "_").replace(" ", "_") for name, _, _ in terms]
    if len(set(names)) < len(names):
        raise ValueError("a figure is named twice")
    if not any(sign for _, sign, _ in terms):
        return [{name: 1} for name in names]
    try:
        return [{name: float(weight) for name, (_, _, weight) in zip(names, terms, strict=True)}]
    except ValueError:
        raise ValueError("in a sum every figure needs a weight, as in makespan=1,changeover=0.5") from None
