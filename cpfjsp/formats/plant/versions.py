"""Opens a table as its format version has it. An older file may hold a newer name by chance."""

from cpfjsp.errors import Problem
from cpfjsp.formats.plant.readers.settings import Settings
from cpfjsp.formats.problems import Problems, note, warn
from cpfjsp.formats.tables.grid import Grid
from cpfjsp.formats.tables.header import has_header, header_row, left_to_version_2
from cpfjsp.formats.tables.layout import Layout
from cpfjsp.formats.tables.table import Table

_SURE_COLUMNS = 2  # with so many known columns, a table that lacks another is faulty rather than foreign
_NEVER_GIVEN_UP = {"quantity", "per_unit", "rate"}  # without these, the lengths would be far too short


def counts(grid: Grid, layout: Layout, settings: Settings) -> bool:
    """Whether a table is read. If not, a warning says why."""
    if layout.since == 1 or settings.version == 2:
        return True
    if settings.version == 1:
        if len(grid.rows) > 1:
            warn(left_to_version_2(f"the table {layout.name}", grid.source, layout.name))
        return False
    if has_header(grid, layout) or layout.recognised(grid.rows[header_row(grid, layout)]) >= _SURE_COLUMNS:
        return True
    remedy = f"If it should count, give it the columns {', '.join(c.name for c in layout.columns if c.help)}"
    warn(Problem(f"does not look like a table of {layout.name}, and was ignored", grid.source, remedy=remedy))
    return False


def open_table(grid: Grid, layout: Layout, settings: Settings, problems: Problems) -> Table:
    table = Table(grid, layout.version_1 if settings.version == 1 else layout, problems)
    table.decimal_mark = settings.decimal_mark
    if settings.version is None:
        table.on_trial = table.header.guessed & (layout.added - _NEVER_GIVEN_UP)
    return table


def note_guesses(table: Table) -> None:
    """Call it once the table is read, since a guess may be given up on the way."""
    if guessed := [column for column in table.header.places if column in table.header.guessed]:
        readings = ", ".join(f"{table.title(column)!r} as {column}" for column in guessed)
        note(Problem(f"read the column(s) {readings}", table.grid.source, table.layout.name))
