"""The columns of an export, and what some order systems mean by their titles."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from cpfjsp.formats.plant.layouts import ORDERS, RECIPES
from cpfjsp.formats.tables.grid import Cell, Grid
from cpfjsp.formats.tables.layout import HEADER_WITHIN, Column, Layout, Match, key

EXPORT_NAME = "operations"

# The export's name for each column of the two tables that it holds.
OF_A_STEP = {column.name: column.name for column in RECIPES.columns}
OF_AN_ORDER = {column.name: column.name for column in ORDERS.columns} | {"after": "after_order"}

# Titles of order systems. Those in front beat the words of the plant tables, and those behind yield to them.
_IN_FRONT = {
    "order": "manufacturing order, production order, prod order, work order, wo, shop order",
    "product": "item to manufacture, production item, final product",
    "step": "operation no, operation/activity, oper/act, activity, operation, vorgang",
    "machine": "work center, work centre, workcenter, work ctr, workstation, arbeitsplatz",
    "duration": "expected duration",
    "status": "operation status, routing status",
}
_BEHIND = {
    "order": "reference",
    "product": "source no, routing no",
    "quantity": "operation quantity, operation qty, input quantity, original production quantity, "
    "planned quantity, for quantity",
    "min_wait": "wait time",
    "due": "expected delivery date, basic finish date, order finish date, required date",
    "name": "op short text, short text",
}
# Only a planner makes a date hard. An order system's latest finish is the result of its own planning.
_NOT_HERE = {"latest end", "latest finish", "name"}
_CHILD = re.compile(r"(?:work ?orders?|operations)/(.+)|(.+?) ?\(operations\)", re.IGNORECASE)


class System(NamedTuple):
    """An order system, known by a title that only it has. `meanings` are by key; None is not read."""

    name: str
    sign: str
    meanings: Mapping[str, str | None]
    in_minutes: bool = False


_SYSTEMS = (
    System(
        "Business Central",
        "prodorderno",
        {"runtime": "per_unit", "lotsize": "base_quantity", "no": "machine", "type": None},
    ),
    # Its duration per unit is one that was measured, and its deadline may be missed.
    System(
        "Odoo",
        "expectedduration",
        {"durationperunit": None, "realduration": None, "deadline": "due"},
        in_minutes=True,
    ),
    # Its operation time is for the order's whole quantity.
    System("ERPNext", "qtytomanufacture", {"hourrate": None}, in_minutes=True),
)
_LAST_RANK = 1_000


@dataclass(frozen=True)
class ExportLayout(Layout):
    system: System | None = field(default=None, compare=False)

    def match(self, header: Cell) -> Match | None:
        """`Work Orders/Work Center` and `Workstation (Operations)` are about an order's steps."""
        child = _CHILD.fullmatch(header) if isinstance(header, str) else None
        title = child[1] or child[2] if child else header
        word = key(str(title).partition("(")[0])
        if self.system and word in self.system.meanings:
            column, found = self.system.meanings[word], super().match(title)
            return Match(column, _LAST_RANK, found.unit if found else None) if column else None
        match = super().match(title)
        if match is None or not child:
            return match
        if match.column == "order" and word == "workorder":
            return Match("name", _LAST_RANK)
        is_of_a_step = match.column in OF_A_STEP.keys() - {"product"} or match.column == "status"
        return match._replace(rank=match.rank - (match.column == "status")) if is_of_a_step else None

    def is_known(self, title: Cell) -> bool:
        """Whether a column that is not read needs no warning: it only says again what another says."""
        if self.system and key(title) in self.system.meanings:
            return True
        match = self.match(title) or super().match(title)
        return match is not None and match.column in ("order", "product", "step", "name", "status", "machine")


def _column(column: Column, name: str) -> Column:
    """All its other titles become guesses, of which the first wins, since exports have many that fit."""
    words = f"{_IN_FRONT.get(name, '')},{column.synonyms},{column.guesses},{_BEHIND.get(name, '')}"
    kept = [word for word in dict.fromkeys(map(str.strip, words.split(","))) if word not in _NOT_HERE]
    if name == "after_order":
        kept = [word for word in kept if "order" in word]
    required = name in ("order", "machine", "duration")
    instead = ("stage",) if name == "machine" else column.instead
    return replace(column, name=name, required=required, synonyms="", guesses=",".join(kept), instead=instead)


_COLUMNS = {name: _column(c, name) for c in ORDERS.columns if (name := OF_AN_ORDER[c.name])}
_COLUMNS |= {column.name: _column(column, column.name) for column in RECIPES.columns}
EXPORT = ExportLayout(EXPORT_NAME, tuple(_COLUMNS.values()), warns=True)


def layout_of(grid: Grid) -> ExportLayout:
    """The layout with the meanings of the system that wrote `grid`, if it is one of those known."""
    for row in grid.rows[:HEADER_WITHIN]:
        titles = [key(cell.partition("(")[0].rpartition("/")[2]) for cell in row if isinstance(cell, str)]
        if system := next((system for system in _SYSTEMS if system.sign in titles), None):
            if {"manufacturingorder", "workorder"} <= set(titles):  # there, a work order is one operation
                system = system._replace(meanings={**system.meanings, "workorder": "name"})
            return replace(EXPORT, system=system)
    return EXPORT
