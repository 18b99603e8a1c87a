"""A CP-SAT model in which each variable is born with its hint, so that the hint is complete."""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal as OneOf

from ortools.sat.python import cp_model

Expression = cp_model.LinearExpr | int
Literal = cp_model.LiteralT

# Rules that can be switched off, each with the number of a calendar, a resource or an arc.
Switchable = OneOf["downtime", "shifts", "capacity", "max_wait", "holds", "link"]
Switches = Callable[[cp_model.CpModel, Switchable, int], Literal]


def total(terms: Iterable[tuple[Expression, int]]) -> cp_model.LinearExpr:
    """A weighted sum, built in one call since that is several times faster than adding terms."""
    pairs = [(term, weight) for term, weight in terms if weight]
    return cp_model.LinearExpr.weighted_sum([term for term, _ in pairs], [weight for _, weight in pairs])


class HintedModel:
    """With `switches`, a switchable rule holds only if the literal that they give for it is true."""

    def __init__(self, has_hint: bool, switches: Switches | None = None) -> None:
        self.model, self.has_hint, self.switches = cp_model.CpModel(), has_hint, switches
        self.always = self.new_bool(True)
        self.model.add_bool_and(self.always)

    def new_int(self, low: int, high: int, hint: int) -> cp_model.IntVar:
        variable = self.model.new_int_var(low, max(low, high), "")
        if high < low:
            self.model.add_bool_or([])
        return self._hinted(variable, hint)

    def new_bool(self, hint: bool) -> cp_model.IntVar:
        return self._hinted(self.model.new_bool_var(""), hint)

    def _hinted(self, variable: cp_model.IntVar, hint: int) -> cp_model.IntVar:
        if self.has_hint:
            self.model.add_hint(variable, int(hint))
        return variable

    def any_of(self, literals: Sequence[cp_model.IntVar], hint: bool) -> cp_model.IntVar:
        """A literal for several that exclude one another."""
        if len(literals) == 1:
            return literals[0]
        either = self.new_bool(hint)
        self.model.add_exactly_one([~either, *literals])
        return either

    def when(self, rule: Switchable, number: int) -> list[Literal]:
        """The literals under which a rule holds."""
        return [self.switches(self.model, rule, number)] if self.switches else []
