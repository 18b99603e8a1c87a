"""The machines table, and the names in it that other tables refer to."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from cpfjsp.errors import Problem
from cpfjsp.formats import limits
from cpfjsp.formats.plant.readers.resources import Pools
from cpfjsp.formats.plant.readers.slips import warn_of_stray_machines, warn_of_unused_stages
from cpfjsp.formats.problems import some, suggestion, warn
from cpfjsp.formats.tables.grid import Cell, CellError, to_name
from cpfjsp.formats.tables.layout import key
from cpfjsp.formats.tables.names import Names
from cpfjsp.formats.tables.numbers import is_number
from cpfjsp.formats.tables.table import DASHES, Table
from cpfjsp.model import Machine, Product
from cpfjsp.model.values import MAX_VALUE, Exact

_EVERYWHERE = ("*", "all", "any", "all machines")
_UNLIMITED = ("unlimited", "infinite", "inf", "unbegrenzt")


@dataclass
class Floor:
    """The machines and their stages. Without a readable `table` any name passes, to avoid false errors."""

    table: Table | None
    rows: dict[str, int]
    stage_of: dict[str, str | None]
    initial: dict[str, str]
    rules: dict[str, dict[str, Any]] = field(default_factory=dict)  # further fields of each `Machine`
    copies: dict[str, list[str]] = field(default_factory=dict)  # the machines of each row with a `count`

    @property
    def stage_names(self) -> Collection[str] | None:
        return self.stages if self.table else None

    @cached_property
    def places(self) -> Names:
        return Names([*self.stage_of, *(self.stage_names or ()), *self.copies])

    @cached_property
    def stages(self) -> dict[str, list[str]]:
        stages: dict[str, list[str]] = {}
        for machine, stage in self.stage_of.items():
            if stage:
                stages.setdefault(stage, []).append(machine)
        return stages

    def in_stage(self, stage: str) -> list[str]:
        return self.stages.get(stage, [stage])

    def machines_in(self, places: Iterable[str]) -> list[str]:
        """The machines that some names of machines, stages and copies stand for."""
        machines: list[str] = []
        for name in places:
            machines += (
                [name] if name in self.stage_of else self.stages.get(name) or self.copies.get(name, [name])
            )
        return list(dict.fromkeys(machines))

    def spread(self, scope: str | None) -> list[str | None]:
        """The model's scopes for a typed one. The name of copies is no stage if they were given another."""
        if scope in self.copies and scope not in self.stages:
            return [*self.copies[scope]]
        return [scope]

    def add_work_centres(self, recipes: Table) -> None:
        """Beside an export, the machines table need only list those that have something to say."""
        known = Names([*self.stage_of, *filter(None, self.stage_of.values()), *self.copies])
        named = dict.fromkeys(filter(None, recipes.groups("machine")))
        added = [
            name
            for name in named
            if not any(known.find(part.strip()) for part in [name, *re.split("[;,]", name)])
        ]
        if self.table and added:
            self.stage_of |= dict.fromkeys(added)
            cause = f"does not list {some(added)}, so each is one machine"
            warn(Problem(cause, self.table.grid.source, "machines", remedy="If it is there, spell it alike"))

    def leftovers(self, products: Iterable[str]) -> list[str]:
        """What machines start with that is no longer made. Changeovers may still name it."""
        known = Names(products)
        return [product for product in self.initial.values() if not known.find(product)]

    def machines(self, products: Collection[str] | None) -> list[Machine]:
        """`products` are those that a machine may start with."""
        known = Names(products or ())
        initial = {machine: known.find(product) for machine, product in self.initial.items()}
        for machine, product in self.initial.items():
            if self.table and products and not initial[machine] and product not in DASHES:
                remedy = suggestion(product, products, "Leave it empty for a clean machine")
                self.table.complain(self.rows[machine], "initial_product", "unknown product", remedy)
        return [
            Machine(name=m, stage=stage, initial_product=initial.get(m), **self.rules.get(m, {}))
            for m, stage in self.stage_of.items()
        ]

    def scope(self, cell: Cell) -> str | None:
        """A machine, a stage, or None for all machines."""
        typed = to_name(cell)
        name = self.places.find(typed) if self.table else typed
        if name is None and typed.casefold() not in _EVERYWHERE:
            remedy = suggestion(typed, self.places.known, "Correct it, or add it to machines")
            raise CellError("unknown machine or stage", remedy)
        if name in self.stage_of and any(stage == name != other for other, stage in self.stage_of.items()):
            raise CellError("is both a machine and a stage", "Rename one of them in machines")
        return name

    def check_stages(self, products: Iterable[Product]) -> None:
        steps = [step for product in products for step in product.steps]
        named = {machine for step in steps for machine in step.durations}
        named |= {way.machine for step in steps for way in step.ways if way.machine}
        used = {step.stage for step in steps} | set(map(self.stage_of.get, named))
        first_rows = {stage: self.rows[m] for m, stage in reversed(self.stage_of.items()) if stage}
        if self.table:
            warn_of_unused_stages(self.table, first_rows, sorted(filter(None, used)))
            strays = [self.rows[m] for m, stage in self.stage_of.items() if not stage and m not in named]
            warn_of_stray_machines(self.table, strays if self.table.has("stage") else [])

    def scopes(self, table: Table, pools: Pools | None = None) -> list[str | None]:
        """The scope of each row, from its `machine` column or else its `stage` column."""

        def scope(cell: Cell) -> str | None:
            if pools is None or to_name(cell) in self.places.known:
                return self.scope(cell)
            try:
                return pools.find(to_name(cell)) or self.scope(cell)
            except CellError as error:
                if not pools.capacities:
                    raise
                known = [*self.places.known, *pools.capacities]
                remedy = suggestion(to_name(cell), known, "Correct it, or add it to machines or resources")
                raise CellError("unknown machine, stage or resource", remedy) from error

        machines, stages = table.parse("machine", scope), table.parse("stage", self.scope)
        for at, (machine, stage) in enumerate(zip(machines, stages, strict=True)):
            if self.table and machine and stage not in (None, machine) and not self.is_in(machine, stage):
                table.complain(at, "machine", f"is not in stage {stage!r}", "Empty one of the two cells")
        return [machine or stage for machine, stage in zip(machines, stages, strict=True)]

    def is_in(self, place: str, stage: str | None) -> bool:
        machine = self.copies[place][0] if place in self.copies else place
        return stage == self.stage_of.get(machine, place)


def read_floor(table: Table | None, pools: Pools) -> Floor:
    floor = Floor(table, {}, {}, {})
    if table is None:
        return floor
    names, counts = table.names("machine"), _counts(table)
    total = sum(count if isinstance(count, int) else 1 for count in counts)
    limits.enforce(total, limits.MACHINES, "machines", table.grid.source)
    table.refuse_repeats("machine", names, "machine")
    speeds, needs = table.shares("speed", _check_speed), pools.needs(table, "changeover_needs")
    typed = {name: table.row_number(at) for at, name in enumerate(names)}
    columns = zip(names, table.groups("stage"), table.names("initial_product"), counts, strict=True)
    for at, (name, stage, initial, count) in enumerate(columns):
        if name is None or name in floor.rows:
            continue
        if isinstance(count, int) and count > 1:
            floor.copies[name] = [f"{name}-{number + 1}" for number in range(count)]
        rules = {
            "speed": speeds[at] or 1,
            "unlimited": isinstance(count, str),
            "changeover_needs": needs[at] or (),
        }
        for machine in floor.copies.get(name, [name]):
            if machine != name and machine in typed:
                cause = f"its copy {machine} has the name of the machine in row {typed[machine]}"
                table.complain(at, "machine", cause, "Rename one of the two")
            floor.rows[machine], floor.rules[machine] = at, rules
            floor.stage_of[machine] = stage or (None if machine == name else name)
            if initial is not None:
                floor.initial[machine] = initial
    return floor


def _counts(table: Table) -> list[int | str | None]:
    read = table.number_reader("count")

    def count(cell: Cell) -> int | str:
        if key(cell) in _UNLIMITED or cell == "\u221e":
            return "unlimited"
        if not is_number(cell) or (value := read(cell)).denominator != 1 or value < 1:
            raise CellError(
                "must be a whole number of at least 1, or unlimited", "Correct it, or remove the row"
            )
        return int(value)

    return table.parse_quantity("count", count)


def _check_speed(speed: Exact) -> None:
    if speed * MAX_VALUE < 1:
        raise CellError("must be above 0", "Type 1 or 100% for the usual speed")
