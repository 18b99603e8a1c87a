"""Finds the plant tables among the files of a folder or zip file, or the sheets of a workbook."""

import re
import zipfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from warnings import catch_warnings

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats import limits
from cpfjsp.formats.files import damage_errors, open_archive, read_bytes, system_errors
from cpfjsp.formats.plant.export.layout import EXPORT, EXPORT_NAME, layout_of
from cpfjsp.formats.plant.layouts import CHANGEOVERS, DOWNTIME, LAYOUTS, MACHINES, RESOURCES, SETTINGS, SHIFTS
from cpfjsp.formats.plant.readers.settings import stated_code_page
from cpfjsp.formats.plant.schedule_layout import SCHEDULE
from cpfjsp.formats.problems import Problems, nearest, noting, warn
from cpfjsp.formats.tables.delimited import read_csv
from cpfjsp.formats.tables.grid import Cell, Grid
from cpfjsp.formats.tables.header import has_header, header_row
from cpfjsp.formats.tables.layout import HEADER_WITHIN, Layout, key
from cpfjsp.formats.tables.table import WORKBOOK_ENDINGS, grid_in_workbook
from cpfjsp.formats.text import CodePage, guess_code_page, unicode_text

_NOTES = re.compile("help|note|readme|info|about|instruction|cover|legend|licen|schedule|result|summary")
_SHORTEST_PART = 4  # "shipping" has nothing to do with pins
TEXT_ENDINGS = (".csv", ".tsv", ".tab", ".txt")
OTHER_SPREADSHEETS = (".xlsb", ".numbers")

Grids = dict[str, Grid | None]  # None for a table that is there but could not be read


class Candidate(NamedTuple):
    """A file or sheet that may be one of the tables."""

    title: str
    source: str
    read: Callable[[Layout], Grid]


class File(NamedTuple):
    name: PurePosixPath
    source: str
    read: Callable[[], bytes]


def grids_of_folder(folder: Path, problems: Problems) -> Grids:
    with system_errors(folder, "read"):
        paths = [path for path in sorted(folder.iterdir()) if not path.is_dir()]
    files = [File(PurePosixPath(path.name), str(path), partial(read_bytes, path)) for path in paths]
    return _grids_of_files(files, str(folder), problems)


def grids_of_zip(data: bytes, source: str, problems: Problems) -> Grids:
    """The tables may lie in any folder of the zip file. Nothing is unpacked to the disk."""
    archive = open_archive(data, source, "zip file")

    def unpack(entry: zipfile.ZipInfo) -> bytes:
        limits.enforce(entry.file_size, limits.FILE_BYTES, "bytes", f"{source}/{entry.filename}")
        with damage_errors(source, "zip file"), archive.open(entry) as file:
            return file.read(entry.file_size + 1)

    files = [
        File(PurePosixPath(name.replace("\\", "/")), f"{source}/{name}", partial(unpack, entry))
        for entry in archive.infolist()
        if (name := entry.filename) and not entry.is_dir()
    ]
    return _grids_of_files(files, source, problems)


def grids_of_table(data: bytes, source: str) -> Grids:
    """One CSV file is a plant if it is an export."""
    grid = read_csv(data, source, EXPORT)
    layout = layout_of(grid)
    top = grid.rows[header_row(grid, layout)] if grid.rows else []
    if _is_our_schedule(top):
        raise InputError(Problem("is a schedule, where a plant is needed", source))
    if missing := layout.missing(layout.columns_in(top)):
        cause = f"is one table, and has no column {' or '.join(map(repr, missing))} to be a plant on its own"
        remedy = (
            "Add that, or give the folder or zip file that holds machines.csv, recipes.csv and orders.csv"
        )
        raise InputError(Problem(cause, source, remedy=remedy))
    return {EXPORT_NAME: grid}


def grids_of_workbook(data: bytes, source: str, problems: Problems) -> Grids:
    from cpfjsp.formats.tables.workbook import Workbook

    book = Workbook(data, source)
    is_written = {"Summary", "Steps"} <= set(book.titles) and "recipes" not in map(key, book.titles)
    if is_written and any(map(_is_our_schedule, book.grid("Steps").rows[:1])):
        raise InputError(Problem("is a schedule, where a plant is needed", source))

    def sheet(title: str) -> Candidate:
        grid = cache(partial(book.grid, title))
        return Candidate(title, book.place(title), lambda _: grid())

    return _select([sheet(title) for title in book.titles], source, "sheet", problems)


def table_called(title: str, beside: Iterable[str] = ()) -> Layout | None:
    """The table that a name such as `Orders`, `2 jobs` or `plant - orders` stands for.

    `resources` is the machines table, unless one of the titles `beside` it is.
    """
    word = _word(title)
    others = (other for other in beside if _word(other) not in RESOURCES.names)
    if word in RESOURCES.names and any(table_called(other) is MACHINES for other in others):
        return RESOURCES
    return next((layout for layout in LAYOUTS.values() if word in layout.names), None)


def _word(title: str) -> str:
    return key(title.rpartition(" - ")[2]).lstrip("0123456789")


def _grids_of_files(files: list[File], source: str, problems: Problems) -> Grids:
    endings = (*TEXT_ENDINGS, *WORKBOOK_ENDINGS, *OTHER_SPREADSHEETS)
    files = [
        file for file in files if _ending(file) in endings and not file.name.name.startswith((".", "~$"))
    ]
    tables = [file for file in files if table_called(_title(file))]
    if not tables and len(files) == 1 and _ending(files[0]) in WORKBOOK_ENDINGS:
        return grids_of_workbook(files[0].read(), files[0].source, problems)
    code_page = _code_page([file for file in _may_count(files, tables) if _ending(file) in TEXT_ENDINGS])
    candidates = [Candidate(_title(file), file.source, partial(_grid, file, code_page)) for file in files]
    return _select(candidates, source, "file", problems)


def _may_count(files: list[File], tables: list[File]) -> list[File]:
    """Without recipes and orders, any file may be the export."""
    names = {layout.name for file in tables if (layout := table_called(_title(file)))}
    return tables if names & {"recipes", "orders"} else files


def _ending(file: File) -> str:
    return file.name.suffix.lower().strip()


def _title(file: File) -> str:
    return re.sub(r"\.csv$", "", file.name.stem, flags=re.IGNORECASE)  # Windows hides the second ending


def _code_page(files: list[File]) -> CodePage | None:
    """One code page for all the files that are not Unicode: the stated one, or else a guess."""
    contents = {file: file.read() for file in files}
    texts = {file: unicode_text(data) for file, data in contents.items()}
    if None not in texts.values():
        return None
    for file in files:
        if table_called(_title(file)) is SETTINGS:
            grid = read_csv(contents[file], file.source, SETTINGS, CodePage("latin-1"))
            if stated := stated_code_page(grid):
                return stated
    legacy = [contents[file] for file in files if texts[file] is None]
    return guess_code_page(legacy, "".join(filter(None, texts.values())))


def _grid(file: File, code_page: CodePage | None, layout: Layout) -> Grid:
    if _ending(file) in OTHER_SPREADSHEETS:
        raise InputError(
            Problem("this kind of file is not read", file.source, remedy="Save it as .xlsx or CSV")
        )
    if _ending(file) in WORKBOOK_ENDINGS:
        return grid_in_workbook(file.read(), file.source, layout)
    return read_csv(file.read(), file.source, layout, code_page)


def _select(candidates: list[Candidate], source: str, kind: str, problems: Problems) -> Grids:
    grids: Grids = {}
    if export := _export_among(candidates):
        grids[EXPORT_NAME] = export.read(EXPORT)
        candidates = [candidate for candidate in candidates if candidate is not export]
    others = [candidate for candidate in candidates if not table_called(candidate.title)]
    for name, layout in LAYOUTS.items():
        is_required = layout.required and not export
        found = _called(layout, candidates, kind)
        if len(found) > 1:
            cause = f"both {found[0].source} and {found[1].source} are the {name} table"
            problems.add(Problem(cause, source, name, remedy="Rename or remove one, or join them"))
        elif not found and is_required:
            near = next((other.title for other in others if _resembles(other.title, layout)), None)
            title = f"{name}.csv" if kind == "file" else name
            remedy = f"Is {near!r} meant? Rename it" if near else "A plant needs machines, recipes and orders"
            problems.add(Problem(f"has no {kind} {title!r}", source, name, remedy=remedy))
        if found or is_required:
            grids[name] = None
        if len(found) == 1:
            with problems.collecting():
                grids[name] = found[0].read(layout)
    for other in others if all(grids.values()) else ():
        if advice := _advice(other, grids):
            warn(Problem(f"this {kind} was ignored", other.source, remedy=advice))
    return grids


def _export_among(candidates: list[Candidate]) -> Candidate | None:
    """The one table that holds the orders with their operations, where these have no tables of their own."""
    called = {other: layout.name for other in candidates if (layout := table_called(other.title))}
    halves = [other for other, name in called.items() if name in ("recipes", "orders")]
    if len({called[other] for other in halves}) > 1:
        return None
    unnamed = [other for other in candidates if other not in called]
    found = {other: top for other in halves or unnamed if (top := _export_header(other))}
    plain = [
        other
        for other, top in found.items()
        if not SCHEDULE.fits(top) and not _NOTES.search(key(other.title))
    ]
    if len(chosen := plain or list(found)) > 1:
        cause = f"both this and {chosen[1].source} look like the plant's list of operations"
        raise InputError(Problem(cause, chosen[0].source, remedy="Remove one, or join them"))
    return chosen[0] if chosen else None


def _export_header(candidate: Candidate) -> list[Cell] | None:
    with suppress(InputError), catch_warnings(action="ignore"), noting():
        grid = candidate.read(EXPORT)
        if has_header(grid, layout := layout_of(grid)):
            top = grid.rows[header_row(grid, layout)]
            return None if _is_our_schedule(top) else top
    return None


def _is_our_schedule(top: list[Cell]) -> bool:
    return {"order", "step", "machine", "start", "end"} <= set(top)


def _called(layout: Layout, candidates: list[Candidate], kind: str) -> list[Candidate]:
    """The table's own name beats its synonyms."""
    titles = [candidate.title for candidate in candidates]
    found = [candidate for candidate in candidates if table_called(candidate.title, titles) is layout]
    exact = [candidate for candidate in found if key(candidate.title) == layout.name]
    for other in found if exact else ():
        if other not in exact:
            warn(Problem(f"this {kind} was ignored in favour of {exact[0].title!r}", other.source))
    return exact or found


def _resembles(title: str, layout: Layout) -> bool:
    word = key(title)
    names = [name for name in layout.names if len(name) > _SHORTEST_PART]
    return any(name in word for name in names) or bool(nearest(word, layout.names, cutoff=0.75))


def _advice(other: Candidate, grids: Grids) -> str | None:
    """What to say about an ignored file or sheet; None if it cannot be a rule that was meant to count."""
    for layout in LAYOUTS.values():
        if not layout.required and _resembles(other.title, layout):
            there = layout.name in grids
            return (
                f"If its rows should count, move them to {layout.name!r}"
                if there
                else f"Did you mean {layout.name!r}?"
            )
    absent = [layout for layout in (SHIFTS, CHANGEOVERS, DOWNTIME) if layout.name not in grids]
    if not absent:
        return None
    top: list[list[Cell]] = []
    with suppress(InputError), catch_warnings(action="ignore"), noting():
        top = other.read(absent[0]).rows[:HEADER_WITHIN]
    if any(SCHEDULE.fits(row) for row in top):
        return None  # a schedule
    if meant := next((layout for layout in absent if any(map(layout.fits, top))), None):
        return f"Did you mean {meant.name!r}?"
    absent = [layout for layout in absent if layout is not SHIFTS]
    if not absent or len(top) < 2 or _NOTES.search(key(other.title)):
        return None
    return f"If it holds {' or '.join(layout.name for layout in absent)}, call it that"
