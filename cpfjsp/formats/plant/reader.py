"""Builds an instance from the grids of its tables, and reports all their errors together."""

from collections.abc import Iterable, Mapping

from cpfjsp.errors import Problem
from cpfjsp.formats.plant.changeovers import ChangeoverReader
from cpfjsp.formats.plant.layouts import LAYOUTS
from cpfjsp.formats.plant.machines import read_floor
from cpfjsp.formats.plant.orders import read_downtime, read_orders
from cpfjsp.formats.plant.recipes import read_recipes
from cpfjsp.formats.plant.settings import Settings, read_settings
from cpfjsp.formats.plant.sources import Grids, table_called
from cpfjsp.formats.problems import Problems, model_errors, suggestion, warn
from cpfjsp.formats.tables.grid import Grid, grid_of_records
from cpfjsp.formats.tables.table import Table
from cpfjsp.formats.tables.times import Calendar
from cpfjsp.model import Changeover, Instance, Order
from cpfjsp.model.parts import ANY_PRODUCT


def from_tables(tables: Mapping[str, Iterable[Mapping[str, object]]]) -> Instance:
    """The instance in tables such as `to_tables` gives. In errors, a table's first mapping is row 1."""
    problems = Problems()
    grids: Grids = {name: Grid(None) for name, layout in LAYOUTS.items() if layout.required}
    for title, records in tables.items():
        if layout := table_called(title):
            grids[layout.name] = grid_of_records(records)
        else:
            problems.add(Problem("unknown table", table=title, remedy=suggestion(title, LAYOUTS)))
    return read_plant(grids, "", None, problems)


def read_plant(grids: Grids, name: str, source: str | None, problems: Problems) -> Instance:
    """`name` is used unless the settings give one."""
    grids = {table: grid for table, grid in grids.items() if not _is_void(table, grid)}
    settings = read_settings(grid, problems) if (grid := grids.get("settings")) else Settings()
    calendar = settings.calendar
    tables = _open_tables(grids, settings, problems)
    _take_unit_from_header(tables.get("recipes"), calendar)

    floor = read_floor(tables.get("machines"))
    recipes = read_recipes(tables["recipes"], floor, calendar) if "recipes" in tables else None
    families = recipes and [*recipes.lengths, *recipes.families]
    orders: list[Order] = []
    if "orders" in tables:
        orders = read_orders(tables["orders"], recipes.lengths if recipes else None, calendar)
    changeovers: list[Changeover] = []
    if grid := grids.get("changeovers"):
        with problems.collecting():
            usable = families and floor.table and [*families, *floor.leftovers(families)]
            changeovers = ChangeoverReader(floor, usable or None, settings, problems).read(grid)
    sources = dict.fromkeys(row.from_product for row in changeovers if row.from_product != ANY_PRODUCT)
    machines = floor.machines(families and [*families, *sources])
    downtime = read_downtime(tables["downtime"], floor, calendar) if "downtime" in tables else []

    if problem := calendar.unit_problem():
        problems.add(problem)
    elif calendar.start and not calendar.final_unit() and (grid := grids.get("settings")):
        remedy = "Add a row time_unit, such as hour or minute"
        problems.add(Problem("gives `start` but no `time_unit`", grid.source, "settings", remedy=remedy))
    problems.raise_if_any()
    with model_errors(source):
        return Instance(
            name=settings.name or name,
            machines=tuple(machines),
            products=tuple(recipes.products if recipes else ()),
            orders=tuple(orders),
            changeovers=tuple(changeovers),
            downtime=tuple(downtime),
            start=calendar.start,
            time_unit=calendar.final_unit(),
        )


def _is_void(table: str, grid: Grid | None) -> bool:
    """An optional table may be blank, but a CSV file without even a header may be a failed export."""
    if grid is None or LAYOUTS[table].required:
        return False
    if not grid.rows and grid.delimiter:
        warn(Problem(f"is empty, so the plant has no {table}", grid.source))
    return len(grid.rows) <= (1 if grid.from_program else 0)


def _open_tables(grids: Grids, settings: Settings, problems: Problems) -> dict[str, Table]:
    tables = {}
    for name in ("machines", "recipes", "orders", "downtime"):
        if grid := grids.get(name):
            with problems.collecting():
                table = Table(grid, LAYOUTS[name], problems)
                table.decimal_mark = settings.decimal_mark
                if len(table) or not table.layout.required:
                    tables[name] = table
                else:
                    problems.add(Problem("has no rows", grid.source, name, remedy="Add at least one"))
    return tables


def _take_unit_from_header(recipes: Table | None, calendar: Calendar) -> None:
    """Without a setting, `Duration (min)` in the recipes gives the plant its unit."""
    if recipes and not calendar.unit:
        calendar.unit = recipes.header.units.get("duration")
