"""Splits an export into the recipes, orders and machines that it stands for, keeping its row numbers."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from cpfjsp.errors import Problem
from cpfjsp.formats.plant.export.layout import OF_A_STEP, OF_AN_ORDER, ExportLayout, layout_of
from cpfjsp.formats.plant.layouts import MACHINES, ORDERS, RECIPES
from cpfjsp.formats.plant.readers.orders import is_over
from cpfjsp.formats.plant.readers.settings import Settings
from cpfjsp.formats.problems import Problems, note, some, warn
from cpfjsp.formats.tables.grid import Cell, Grid
from cpfjsp.formats.tables.layout import key
from cpfjsp.formats.tables.table import Table

Cells = dict[str, Cell]

_FROM_THE_LAST_ROW = ("due", "deadline")


class _Order(NamedTuple):
    name: str
    item: str
    steps: list[tuple[int, int]]  # the row and the number of each operation of its recipe
    cells: Cells


def split_export(
    grid: Grid, settings: Settings, problems: Problems, tables: Iterable[str]
) -> dict[str, Table]:
    """`tables` are those that stand beside it. Raises if its rows cannot be told apart by order and step."""
    layout = layout_of(grid)
    table = Table(grid, layout, problems)
    table.decimal_mark = settings.decimal_mark
    if not len(table):
        problems.add(Problem("has no rows", grid.source, layout.name, remedy="Add at least one"))
    _take_the_systems_unit(table, layout, settings)
    _note_readings(table, layout)
    _fill_down(table)
    orders = _orders(table, layout)
    problems.raise_if_any()

    recipes = _recipes(table, orders, has_changeovers="changeovers" in tables)
    columns = _present(table, OF_AN_ORDER, "product", "from_step", "status")
    rows = [(order.steps[0][0], [order.cells.get(own) for own in columns.values()]) for order in orders]
    parts = {"recipes": recipes, "orders": table.part(ORDERS, columns, rows)}
    if "machines" not in tables:
        parts["machines"] = _machines(recipes)
    return parts


def _present(table: Table, columns: dict[str, str], *always: str) -> dict[str, str]:
    return {column: own for column, own in columns.items() if own in table or own in always}


def _take_the_systems_unit(table: Table, layout: ExportLayout, settings: Settings) -> None:
    has_unit = settings.calendar.unit or table.header.units or table.header.unit_places
    if layout.system and layout.system.in_minutes and "duration" in table and not has_unit:
        table.header.units["duration"] = "minute"
        cause = f"{table.title('duration')!r} was read in minutes, as {layout.system.name} exports it"
        note(Problem(cause, table.grid.source))


def _note_readings(table: Table, layout: ExportLayout) -> None:
    titles = {
        column: table.title(column)
        for column in sorted(table.header.places, key=table.header.places.__getitem__)
    }
    if readings := [
        f"{title!r} as {column}" for column, title in titles.items() if key(title) != key(column)
    ]:
        system = f" of {layout.system.name}" if layout.system else ""
        note(Problem(f"was read as an export{system}, with {', '.join(readings)}", table.grid.source))


def _fill_down(table: Table) -> None:
    """Some systems name an order only in its first row. A row that names a product is no such further row."""
    name = None
    for at, (order, product) in enumerate(zip(table.cells("order"), table.cells("product"), strict=True)):
        if order is None and product is None and name is not None:
            table.fill(at, "order", name)
        name = name if order is None else order


def _orders(table: Table, layout: ExportLayout) -> list[_Order]:
    names, items = table.groups("order"), table.groups("product")
    numbers = table.counts("step", least=0)
    rows: dict[str, list[int]] = defaultdict(list)
    for at, name in enumerate(names):
        if name is not None:
            rows[name].append(at)
    statuses, orders = _statuses(table, layout), []
    done: list[str] = []
    differing: dict[str, int] = {}
    for name, own in rows.items():
        steps = _numbered(table, own, numbers)
        cells = _order_cells(table, [at for at, _ in steps], differing) | {"order": name}
        left = [(at, number) for at, number in steps if statuses[at] is None]
        cells["status"] = None if left else statuses[own[-1]]
        if left and len(left) < len(steps):
            done += [f"{name} step {number}" for at, number in steps if statuses[at] is not None]
            # Operations in front of the first open one keep their places, so that older schedules still fit.
            steps = [(at, number) for at, number in steps if number < left[0][1]] + left
            cells["from_step"] = cells.get("from_step") or left[0][1]
        orders.append(_Order(name, _item(table, own, items) or name, steps, cells))
    if done:
        note(Problem(f"left out {len(done):,} operation(s) by their status: {some(done)}", table.grid.source))
    for column, at in differing.items():
        which = "last" if column in _FROM_THE_LAST_ROW else "first"
        warn(table.problem(at, column, f"differs between the rows of an order, of which the {which} counts"))
    return orders


def _statuses(table: Table, layout: ExportLayout) -> list[Cell]:
    """For each row, the status that says it is over. An order and its operation may each have one."""
    titles = enumerate(table.grid.rows[table.header.at])
    places = [place for place, title in titles if (match := layout.match(title)) and match.column == "status"]
    columns = [table.cells_at(place) for place in places]
    over = {cell for column in columns for cell in set(column) if is_over(cell)}
    statuses = [next((c[at] for c in columns if c[at] in over), None) for at in range(len(table))]
    for column in columns if len(columns) > 1 else ():
        _spread_status(table, column, over, statuses)
    return statuses


def _spread_status(table: Table, column: list[Cell], over: set[Cell], statuses: list[Cell]) -> None:
    """A status that stands only where the product does is the order's, and holds for its further rows."""
    products, orders = table.cells("product"), table.cells("order")
    if all(
        product is not None for product, status in zip(products, column, strict=True) if status is not None
    ):
        for at in range(1, len(table)):
            if products[at] is None and orders[at] == orders[at - 1] and column[at - 1] in over:
                column[at] = statuses[at] = column[at - 1]


def _numbered(table: Table, rows: list[int], numbers: list[int | None]) -> list[tuple[int, int]]:
    """An order's rows with their numbers. Where these are all empty or all 0, the rows stand in order."""
    if not any(numbers[at] for at in rows):
        return [(at, number) for number, at in enumerate(rows, 1)]
    for at in rows:
        if numbers[at] is None and at not in table.faulty:
            table.complain(at, "step", "is empty", "Fill it in, or remove the row")
    return sorted(((at, numbers[at] or 0) for at in rows), key=lambda step: step[1])


def _item(table: Table, rows: list[int], items: list[str | None]) -> str | None:
    named = [at for at in rows if items[at]]
    for at in named[1:]:
        if items[at] != items[named[0]]:
            cause = f"contradicts row {table.row_number(named[0])}, which is about the same order"
            table.complain(at, "product", cause, "Give each product an order of its own")
    return items[named[0]] if named else None


def _order_cells(table: Table, rows: list[int], differing: dict[str, int]) -> Cells:
    """What an order's rows say of the order. `differing` gets a row of each column in which they disagree."""
    cells: Cells = {}
    for column in OF_AN_ORDER.values():
        if column in table and column not in ("order", "product", "status"):
            filled = {at: cell for at in rows if (cell := table.cell(at, column)) is not None}
            values: list[Cell] = [*filled.values()] or [None]
            cells[column] = values[-1 if column in _FROM_THE_LAST_ROW else 0]
            if len(set(values)) > 1:
                differing.setdefault(column, next(at for at in filled if filled[at] != cells[column]))
    return cells


def _recipes(table: Table, orders: list[_Order], has_changeovers: bool) -> Table:
    """Orders of one item share a recipe where their rows are alike. Sets the product in each order's cells.

    A recipe that differs is named after its order too, and has the item as its family. That would also waive
    the set-up between two steps of one item on one machine, so there it is given only if changeovers need it.
    """
    columns = _present(table, OF_A_STEP, "product", "step", "family")
    own = [column for column in columns.values() if column not in ("product", "step", "family")]
    cells = list(zip(*map(table.cells, own), strict=True))
    families, places = table.cells("family"), table.cells("machine" if "machine" in table else "stage")
    visits = {(order.item, places[at], n) for order in orders for n, (at, _) in enumerate(order.steps)}
    revisited = {item for (item, _), count in Counter(visit[:2] for visit in visits).items() if count > 1}
    names: dict[object, str] = {}
    items: set[str] = set()
    rows: list[tuple[int, list[Cell]]] = []
    for order in [order for order in orders if order.cells["status"] is None]:
        content = order.item, *((number, families[at], cells[at]) for at, number in order.steps)
        if content not in names:
            is_variant = order.item in items
            names[content] = f"{order.item} ({order.name})" if is_variant else order.item
            family = order.item if is_variant and (has_changeovers or order.item not in revisited) else None
            items.add(order.item)
            rows += [(at, [names[content], n, families[at] or family, *cells[at]]) for at, n in order.steps]
        order.cells["product"] = names[content]
    return table.part(RECIPES, {column: column for column in ("product", "step", "family", *own)}, rows)


def _machines(recipes: Table) -> Table:
    """Each work centre is one machine. A row that names only a stage runs on a machine of that name."""
    firsts: dict[Cell, tuple[int, list[Cell]]] = {}
    machines, stages = recipes.groups("machine"), recipes.groups("stage")
    staffed = {stage for machine, stage in zip(machines, stages, strict=True) if machine}
    for at, (machine, stage) in enumerate(zip(machines, stages, strict=True)):
        for name in machine.split(";") if machine else [stage] if stage and stage not in staffed else []:
            if name.strip():
                firsts.setdefault(name.strip(), (at, [name.strip(), stage]))
    return recipes.part(MACHINES, {"machine": "machine", "stage": "stage"}, firsts.values())
