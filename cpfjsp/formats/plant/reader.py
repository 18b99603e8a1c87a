"""Builds an instance from the grids of its tables, and reports all their errors together."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

from cpfjsp.errors import Problem
from cpfjsp.formats.plant import versions
from cpfjsp.formats.plant.export.layout import EXPORT_NAME, layout_of
from cpfjsp.formats.plant.export.split import split_export
from cpfjsp.formats.plant.gaps import note_steps_without_a_gap
from cpfjsp.formats.plant.layouts import LAYOUTS, RESOURCES
from cpfjsp.formats.plant.readers.calendars import read_downtime, read_holidays, read_shifts
from cpfjsp.formats.plant.readers.changeovers import ChangeoverReader
from cpfjsp.formats.plant.readers.machines import read_floor
from cpfjsp.formats.plant.readers.orders import read_orders
from cpfjsp.formats.plant.readers.pins import read_pins
from cpfjsp.formats.plant.readers.quantities import report_unused_quantities
from cpfjsp.formats.plant.readers.recipes import read_recipes
from cpfjsp.formats.plant.readers.resources import Pools
from cpfjsp.formats.plant.readers.settings import Settings, read_settings
from cpfjsp.formats.plant.sources import Grids, table_called
from cpfjsp.formats.problems import Problems, model_errors, suggestion, warn, with_notes
from cpfjsp.formats.stored import NEWEST_VERSION
from cpfjsp.formats.tables.grid import Grid, grid_of_records
from cpfjsp.formats.tables.numbers import is_number
from cpfjsp.formats.tables.table import Table
from cpfjsp.formats.tables.times import NO_START, Calendar
from cpfjsp.model import Changeover, Instance
from cpfjsp.model.parts import ANY_PRODUCT
from cpfjsp.model.ticks.bulk import without_collections

_CALENDARS = {"downtime": read_downtime, "shifts": read_shifts, "holidays": read_holidays}


@with_notes
def from_tables(tables: Mapping[str, Iterable[Mapping[str, object]]]) -> Instance:
    """The instance in tables such as `to_tables` gives. In errors, a table's first mapping is row 1."""
    problems = Problems()
    grids: Grids = {name: Grid(None) for name, layout in LAYOUTS.items() if layout.required}
    for title, records in tables.items():
        if layout := table_called(title, beside=tables):
            grids[layout.name] = grid_of_records(records)
        else:
            problems.add(Problem("unknown table", table=title, remedy=suggestion(title, LAYOUTS)))
    return read_plant(grids, "", None, problems)


@without_collections()
def read_plant(
    grids: Grids, name: str, source: str | None, problems: Problems, start: datetime | str | None = None
) -> Instance:
    """`name` is used unless the settings give one."""
    grids = {table: grid for table, grid in grids.items() if not _is_void(table, grid)}
    settings = read_settings(stated, problems) if (stated := grids.get("settings")) else Settings()
    if source is None:  # a program's tables are no older file
        settings.version = settings.version or NEWEST_VERSION
        settings.calendar.keeps_decimals = settings.version == NEWEST_VERSION
    if start is not None:
        settings.start_at(start)
    grids = {
        table: grid
        for table, grid in grids.items()
        if grid is None or table not in LAYOUTS or versions.counts(grid, LAYOUTS[table], settings)
    }
    tables = _open_tables(grids, settings, problems)
    if export := grids.get(EXPORT_NAME):
        tables |= split_export(export, settings, problems, grids)
        settings.calendar.keeps_decimals |= settings.version is None  # no older schedule can be of it
    calendar = settings.calendar
    _take_unit_from_header(tables.get("recipes"), calendar)
    with model_errors(source):
        parts = _read_tables(tables, grids, settings, problems)
    resolution = settings.resolution()
    _check_calendar(calendar, stated.source if stated else source, problems)
    problems.raise_if_any()
    for table in tables.values() if settings.version is None else ():
        versions.note_guesses(table)
    with model_errors(source):
        instance = Instance(
            name=settings.name or name,
            start=calendar.start,
            time_unit=calendar.final_unit(),
            resolution=resolution,
            timezone=calendar.timezone,
            due_time=calendar.due_time,
            **parts,
        )
    note_steps_without_a_gap(instance, source)
    return instance


def _read_tables(
    tables: dict[str, Table], grids: Grids, settings: Settings, problems: Problems
) -> dict[str, Any]:
    """The fields of the instance that hold rows. Each table is read after those that it refers to."""
    pools = Pools(tables.get("resources"), unreadable="resources" in grids and "resources" not in tables)
    floor = read_floor(tables.get("machines"), pools)
    export, recipes = grids.get(EXPORT_NAME), None
    if "recipes" in tables:
        if export and "machines" in grids:
            floor.add_work_centres(tables["recipes"])
        recipes = read_recipes(tables["recipes"], floor, pools, settings, is_typed=export is None)
    orders = read_orders(tables["orders"], recipes, settings) if "orders" in tables else None
    parts: dict[str, Any] = {"resources": pools.resources(floor.places.known)}
    if recipes and orders:
        parts |= {"products": list(recipes.products.values()), "orders": orders.orders}
        is_settled = export and layout_of(export).system  # what these mean by their times is known
        if not (recipes.by_quantity or is_settled or problems.any_found()):
            report_unused_quantities(tables["orders"], tables["recipes"], settings.version is not None)
        if "pins" in tables and not tables["orders"].faulty:  # which leaves its batches unknown
            parts["pins"] = read_pins(tables["pins"], floor, recipes, orders, settings.calendar)

    families = recipes and [*recipes.numbers, *recipes.families]
    changeovers: list[Changeover] = []
    if grid := grids.get("changeovers"):
        with problems.collecting():
            usable = families and floor.table and [*families, *floor.leftovers(families)]
            changeovers = ChangeoverReader(floor, usable or None, settings, problems).read(grid)
    sources = dict.fromkeys(row.from_product for row in changeovers if row.from_product != ANY_PRODUCT)
    parts |= {"changeovers": changeovers, "machines": floor.machines(families and [*families, *sources])}
    for name, read in _CALENDARS.items():
        if name in tables:
            parts[name] = read(tables[name], floor, pools, settings.calendar)
    return parts


def _check_calendar(calendar: Calendar, source: str | None, problems: Problems) -> None:
    if problem := calendar.unit_problem():
        problems.add(problem)
    elif calendar.start and not calendar.final_unit():
        remedy = "Add a row time_unit, such as hour or minute, to settings, or put it in the headers: (min)"
        problems.add(Problem("gives `start` but no `time_unit`", source, "settings", remedy=remedy))
    if calendar.timezone and not calendar.start:
        problems.add(Problem("gives `timezone` but no `start`", source, "settings", remedy=NO_START))
    if calendar.start and calendar.clock and (oddity := calendar.clock.oddity(calendar.start)):
        warn(Problem(f"the start {oddity}", source, "settings"))


def _is_void(table: str, grid: Grid | None) -> bool:
    """An optional table may be blank, but a CSV file without even a header may be a failed export."""
    if grid is None or table not in LAYOUTS or LAYOUTS[table].required:
        return False
    if not grid.rows and grid.delimiter:
        warn(Problem(f"is empty, so the plant has no {table}", grid.source))
    return len(grid.rows) <= (1 if grid.from_program else 0)


def _open_tables(grids: Grids, settings: Settings, problems: Problems) -> dict[str, Table]:
    tables = {}
    for name, layout in LAYOUTS.items():
        if name not in ("changeovers", "settings") and (grid := grids.get(name)):
            with problems.collecting():
                table = versions.open_table(grid, layout, settings, problems)
                if len(table) or not layout.required:
                    tables[name] = table
                else:
                    problems.add(Problem("has no rows", grid.source, name, remedy="Add at least one"))
    if settings.version is None and _lists_machines(tables.get("resources"), tables.get("machines")):
        warn(
            Problem(
                "lists machines, and was ignored in favour of their own table",
                tables["resources"].grid.source,
            )
        )
        del tables[RESOURCES.name], grids[RESOURCES.name]
    return tables


def _lists_machines(resources: Table | None, machines: Table | None) -> bool:
    if not (resources and machines and len(resources)):
        return False
    return set(resources.cells("resource")) <= set(machines.cells("machine"))


def _take_unit_from_header(recipes: Table | None, calendar: Calendar) -> None:
    """Without a setting, `Duration (min)` in the recipes gives the plant its unit."""
    if recipes is None or calendar.unit:
        return
    units, durations = recipes.header.units, [cell for cell in recipes.cells("duration") if cell is not None]
    calendar.unit = units.get("duration")
    other = next((column for column in ("per_unit", "rate", "setup") if column in units), None)
    if other and not calendar.unit and all(map(is_number, durations)):
        calendar.unit = units[other]
        if durations:
            cause = f"the numbers in {recipes.title('duration')!r} were read as {calendar.unit}s"
            cause += f", like those in {recipes.title(other)!r}"
            warn(Problem(cause, recipes.grid.source, "recipes", remedy="If that is wrong, set `time_unit`"))
