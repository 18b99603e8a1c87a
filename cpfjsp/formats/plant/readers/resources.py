"""The resources table, and the needs that refer to it."""

import re
from collections import Counter
from collections.abc import Collection

from cpfjsp.formats.problems import shown, suggestion
from cpfjsp.formats.tables.grid import Cell, CellError, to_name
from cpfjsp.formats.tables.names import Names, listed
from cpfjsp.formats.tables.table import DASHES, Table
from cpfjsp.model import Resource
from cpfjsp.model.values import Needs, parse_need

MOST = 10**6  # of one resource
_COUNT_FIRST = re.compile(r"(\d{1,9}) ?[xX]? ?(.+)")
_COUNT_LAST = re.compile(r"(.+?) ?(?: [xX]|[\u00d7*:]) ?(\d{1,9})")


class Pools:
    """The resources. If their table is there but `unreadable`, any name passes, to avoid false errors."""

    def __init__(self, table: Table | None = None, unreadable: bool = False) -> None:
        self._table, self._unreadable = table, unreadable
        self._rows: dict[str, int] = {}
        self.capacities: dict[str, int] = {}
        if table:
            names = table.names("resource")
            table.refuse_repeats("resource", names, "resource")
            for at, (name, capacity) in enumerate(zip(names, capacities_in(table), strict=True)):
                if name is not None:
                    self._rows[name], self.capacities[name] = at, 1 if capacity is None else capacity
        self._names = Names(self.capacities)

    def resources(self, places: Collection[str]) -> list[Resource]:
        """`places` are the names of machines and stages, which other tables could not tell from these."""
        for name, at in self._rows.items():
            if self._table and name in places:
                self._table.complain(at, "resource", "is also a machine or stage", "Rename one of the two")
            elif self._table and ";" in name:
                self._table.complain(at, "resource", "holds ';', which separates needs", "Rename it")
        return [Resource(name=name, capacity=capacity) for name, capacity in self.capacities.items()]

    def find(self, name: str) -> str | None:
        return name if self._unreadable else self._names.find(name)

    def needs(self, table: Table, column: str) -> list[Needs | None]:
        return table.parse(column, self._needs)

    def _needs(self, cell: Cell) -> Needs:
        text = to_name(cell)
        if text.casefold() in (*DASHES, "none") and not self.find(text):
            return ()
        counts: Counter[str] = Counter()
        for name, count in listed(text, self._need):
            counts[name] += count
        if not all(1 <= count <= MOST for count in counts.values()):
            raise CellError(f"a count must be from 1 to {MOST:,}", "Correct it, or leave the resource out")
        return tuple(sorted(counts.items()))

    def _need(self, text: str) -> tuple[str, int]:
        readings = [parse_need(text), (text, 1)]
        if found := _COUNT_FIRST.fullmatch(text):
            readings.append((found[2], int(found[1])))
        if found := _COUNT_LAST.fullmatch(text):
            readings.append((found[1], int(found[2])))
        for typed, count in readings:
            if name := self.find(typed) or (self.find(typed.removesuffix("s")) if count > 1 else None):
                return name, count
        typed = readings[0][0]
        add = "Correct it, or add it to resources" if self._table else "List it in a table called resources"
        raise CellError(f"unknown resource {shown(typed)!r}", suggestion(typed, self.capacities, add))


def capacities_in(table: Table) -> list[int | None]:
    capacities = table.counts("capacity", least=0)
    for at, capacity in enumerate(capacities):
        if capacity and capacity > MOST:
            table.complain(at, "capacity", f"is beyond the limit of {MOST:,}", "Correct it")
            capacities[at] = None
    return capacities
