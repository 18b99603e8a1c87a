"""What a row of the table of methods holds, and how a user's parameters reach it."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

from pydantic import TypeAdapter, ValidationError

from cpfjsp.errors import InputError
from cpfjsp.solvers.session import Worker
from metaheuristics.core.goal import Goal
from metaheuristics.core.rules import Honours
from metaheuristics.core.shop import Shop


@dataclasses.dataclass(frozen=True)
class NoParameters:
    pass


@dataclasses.dataclass(frozen=True)
class Method:
    """`run` works until its worker has expired or it has nothing left to try.

    `parameters` is a frozen dataclass with defaults, which raises ValueError for a value out of range.
    What `honours` does not list is refused by name, and so is what `too_large` names in a shop.
    """

    run: Callable[[Shop, Goal, Any, Worker], None]
    honours: Honours
    parameters: type = NoParameters
    too_large: Callable[[Shop], str | None] = lambda shop: None
    one_thread: bool = False  # run once, with `Worker.count` threads of its own, instead of once a worker
    constructs: bool = True  # start from the product's constructive plans; a paper's method makes its own

    def refusal(self, shop: Shop, goal: Goal) -> str | None:
        """What it cannot honour, in words."""
        return "; ".join(self.honours.lacks(shop, goal)) or self.too_large(shop)

    def settings(self, name: str, given: Mapping[str, object]) -> Any:
        known = [field.name for field in dataclasses.fields(self.parameters)]
        for key in given:
            if key not in known:
                offer = f"Choose from {', '.join(known)}" if known else "It has none"
                raise InputError(f"method {name} has no parameter {key!r}. {offer}")
        try:
            return TypeAdapter(self.parameters).validate_python(dict(given))
        except ValidationError as error:
            first = error.errors()[0]
            place = f"parameter {first['loc'][0]}={first['input']!r}: " if first["loc"] else ""
            raise InputError(f"method {name}: {place}{first['msg'].removeprefix('Value error, ')}") from None
