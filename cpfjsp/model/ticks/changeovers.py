"""Looks up changeovers row by row, by the precedence that `Changeover` describes."""

from collections import defaultdict
from typing import Literal

from cpfjsp.model.parts import ANY_PRODUCT, FORBIDDEN, Tables
from cpfjsp.model.values import Number

ChangeoverTime = Number | Literal["forbidden"]

_ANY_PAIR = ANY_PRODUCT, ANY_PRODUCT


class ChangeoverTable:
    def __init__(self, tables: Tables) -> None:
        scopes: dict[str | None, dict[tuple[str, str], ChangeoverTime]] = defaultdict(dict)
        for row in tables.changeovers:
            scopes[row.machine][row.from_product, row.to_product] = row.duration
        self._rows = {
            m.name: [scopes[scope] for scope in dict.fromkeys((m.name, m.stage, None)) if scope in scopes]
            for m in tables.machines
        }
        self._named = {name for rows in scopes.values() for pair in rows for name in pair}
        self._between_others = {
            machine: next((rows[_ANY_PAIR] for rows in own if _ANY_PAIR in rows), 0)
            for machine, own in self._rows.items()
        }

    def between(self, machine: str, old: str | None, new: str) -> ChangeoverTime:
        """The changeover from `old` to `new`, as typed; `old` is None on a machine that starts clean."""
        if old is None:
            return 0
        if old not in self._named and new not in self._named:
            return 0 if old == new else self._between_others[machine]
        for rows in self._rows[machine]:
            if (named := rows.get((old, new))) is not None:
                return named
            if old == new:
                continue
            leaving, entering = rows.get((old, ANY_PRODUCT)), rows.get((ANY_PRODUCT, new))
            if leaving is not None or entering is not None:
                halves = (leaving or 0, entering or 0)
                return FORBIDDEN if FORBIDDEN in halves else max(halves)
            if (other := rows.get(_ANY_PAIR)) is not None:
                return other
        return 0
