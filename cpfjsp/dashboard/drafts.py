"""A plant's tables while they are edited, which need not be valid at every moment."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from uuid import uuid4

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats import TABLE_COLUMNS, from_tables
from cpfjsp.formats.plant.layouts import LAYOUTS
from cpfjsp.formats.plant.writer import file_tables, with_lengths_in_words
from cpfjsp.model import Instance
from cpfjsp.model.parts import ANY_PRODUCT

Row = dict[str, str]
Pairs = dict[tuple[str, str], str]

_USUAL_SETTINGS = 3  # the name, the start and the time unit
_GIVE_WAY = ("min_wait", "max_wait", "family")  # while blank, to later columns that need their room


def cell_text(cell: object) -> str:
    """Every cell is text, so that a time can be a number or a date, and the plant's reader judges it."""
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "auto" if cell.second or cell.microsecond else "minutes")
    return "" if cell is None else str(cell)


def new_token() -> str:
    return uuid4().hex


@dataclass
class Draft:
    """`problems` are those of the last `read`. `token` tells this draft's editors from earlier ones.

    `notes` say how the plant's own files were read, and stay with it. `doubts` are about these tables.
    """

    tables: dict[str, list[Row]]
    notes: tuple[str, ...] = ()
    problems: tuple[Problem, ...] = ()
    doubts: tuple[str, ...] = ()
    token: str = field(default_factory=new_token)
    editor: str | None = None  # the tab that showed it last
    _shown: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, plant: Instance, doubts: Collection[str] = ()) -> "Draft":
        """`doubts` are the notes that earlier edits brought up, and that a later edit may settle."""
        tables = {
            table: [{column: cell_text(cell) for column, cell in row.items()} for row in rows]
            for table, rows in with_lengths_in_words(file_tables(plant), plant).items()
        }
        tables["settings"] = [
            {**row, "setting": row["setting"].replace("_", " ").capitalize()}
            for row in tables["settings"]
            if row["setting"] != "format_version"
        ]
        notes = tuple(note for note in plant.notes if note not in doubts)
        return cls(tables, notes, doubts=tuple(note for note in plant.notes if note in doubts))

    def read(self) -> Instance | None:
        """The plant that the tables describe, or None with `problems` set."""
        try:
            plant = from_tables(self.tables)
        except InputError as error:
            self.problems = error.problems
            return None
        known = "\n".join(self.notes)  # which may say the same, after the name of a file
        self.problems, self.doubts = (), tuple(note for note in plant.notes if note not in known)
        return plant.model_copy(update={"notes": (*self.notes, *self.doubts)})

    def uses(self, table: str, column: str | None = None) -> bool:
        """Whether the editors show a table or column unasked: a usual one, or one with something in it."""
        layout, rows = LAYOUTS[table], self.tables[table]
        if column is None:
            return layout.since == 1 or self._ever(table, bool(rows))
        if column in _GIVE_WAY:
            is_usual = not any(
                self.uses(table, other) for other in layout.added if other in TABLE_COLUMNS[table]
            )
        else:
            is_usual = column not in layout.added
        return self._ever(f"{table} {column}", is_usual or any(row[column] for row in rows))

    def usual_settings(self) -> list[Row]:
        """The first rows, or all if one of the others is set."""
        rows = self.tables["settings"]
        has_others = self._ever("settings", any(row["value"] for row in rows[_USUAL_SETTINGS:]))
        return rows if has_others else rows[:_USUAL_SETTINGS]

    def _ever(self, part: str, is_used: bool) -> bool:
        """What has been shown stays, so that no editor changes its shape under the planner's hands."""
        if is_used:
            self._shown.add(part)
        return part in self._shown

    def row_of(self, problem: Problem) -> Row | None:
        rows, at = self.tables.get(problem.table or "", []), (problem.row or 0) - 1
        return rows[at] if 0 <= at < len(rows) else None

    def changeover_scopes(self) -> list[str]:
        """Blank for all machines, then the stages, then the machines."""
        columns = (("machines", "stage"), ("machines", "machine"), ("changeovers", "machine"))
        return list(dict.fromkeys(["", *self._values(columns)]))

    def changeover_products(self) -> list[str]:
        names = self._values((("changeovers", "from"), ("changeovers", "to")))
        names = [row["family"] or row["product"] for row in self.tables["recipes"]] + names
        return [*(name for name in dict.fromkeys(names) if name not in ("", ANY_PRODUCT)), ANY_PRODUCT]

    def _values(self, columns: Sequence[tuple[str, str]]) -> list[str]:
        return [row[column] for table, column in columns for row in self.tables[table]]

    def matrix(self, scope: str) -> Pairs:
        rows = self.tables["changeovers"]
        return {(row["from"], row["to"]): row["duration"] for row in rows if row["machine"] == scope}

    def set_changeover(self, scope: str, old: str, new: str, duration: str) -> None:
        """A blank duration takes the pair off the list."""
        rows, key = self.tables["changeovers"], {"machine": scope, "from": old, "to": new}
        at = next((at for at, row in enumerate(rows) if key.items() <= row.items()), len(rows))
        others = [row for row in rows[at:] if not key.items() <= row.items()]
        rows[at:] = [{**key, "duration": duration}] * bool(duration.strip()) + others
