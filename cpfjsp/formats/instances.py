"""Reads and writes instances in the format that a path's ending names."""

import os
from collections.abc import Collection
from datetime import datetime
from pathlib import Path, PurePath

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats import limits
from cpfjsp.formats.files import PathLike, ensure_writable, read_bytes, system_errors, write_atomically
from cpfjsp.formats.instance_json import json_bytes, read_json
from cpfjsp.formats.kinds import needing
from cpfjsp.formats.literature.by_content import SHOP_ENDINGS, looks_like_shop, read_shop
from cpfjsp.formats.literature.fjsplib_writer import fjsplib_bytes
from cpfjsp.formats.literature.papers import read_papers
from cpfjsp.formats.plant import sources
from cpfjsp.formats.plant.gaps import note_steps_without_a_gap
from cpfjsp.formats.plant.reader import read_plant
from cpfjsp.formats.plant.readers.settings import start_from
from cpfjsp.formats.plant.writer import csv_files, in_oldest_version, with_lengths_in_words, zip_bytes
from cpfjsp.formats.problems import Problems, with_notes
from cpfjsp.formats.tables.table import WORKBOOK_ENDINGS
from cpfjsp.model import Instance

_FJSPLIB_ENDINGS = (".fjs", ".fjsp", ".txt")
_TABLE_ENDINGS = (*WORKBOOK_ENDINGS, ".zip")
_EXPORT_ENDINGS = (".csv", ".tsv", ".tab")  # few such files are plants, so no folder is searched for them
INSTANCE_ENDINGS = (*_TABLE_ENDINGS, ".json", *SHOP_ENDINGS, ".py")


@with_notes
def read(path: PathLike, *, start: datetime | str | None = None) -> Instance:
    """Read a folder or zip file of CSV tables, a workbook, JSON, a benchmark shop or a papers' `.py` file.

    One CSV file or sheet with a row for each operation of each order is a plant too.
    `start` is the date and time of 0, for a plant that states none or in place of the one in its settings.

    Raises `InputError` with everything that is wrong. Doubts are `InputWarning`s, and stay in its `notes`.
    """
    path = Path(path)
    with system_errors(path, "read"):
        is_folder = path.is_dir()
    if not is_folder:
        return read_upload(str(path), read_bytes(path), start=start)
    problems = Problems()
    grids = sources.grids_of_folder(path, problems)
    return read_plant(grids, _name(path.resolve().name), str(path), problems, start)


@with_notes
def read_upload(name: str, data: bytes, *, start: datetime | str | None = None) -> Instance:
    """As `read`, for the content of a file called `name`."""
    limits.enforce(len(data), limits.FILE_BYTES, "bytes", name)
    with needing("plant", name, data):
        return _read_by_ending(name, data, start)


def _read_by_ending(name: str, data: bytes, start: datetime | str | None) -> Instance:
    ending, title = PurePath(name).suffix.lower().strip(), _name(PurePath(name).stem)
    if not ending and looks_like_shop(data):
        return _starting_at(read_shop(data, title, name), start, name)
    if ending not in (*INSTANCE_ENDINGS, *_EXPORT_ENDINGS):
        raise InputError(_unknown_ending(name, ending))
    if not data:
        raise InputError(Problem("is empty", name))
    if ending in _EXPORT_ENDINGS:
        return read_plant(sources.grids_of_table(data, name), title, name, Problems(), start)
    if ending not in _TABLE_ENDINGS:
        read_text = {".json": read_json, ".py": read_papers}.get(ending, read_shop)
        instance = _starting_at(read_text(data, title, name), start, name)
        note_steps_without_a_gap(instance, name)
        return instance
    problems = Problems()
    find_grids = sources.grids_of_zip if ending == ".zip" else sources.grids_of_workbook
    return read_plant(find_grids(data, name, problems), title, name, problems, start)


def _starting_at(instance: Instance, start: datetime | str | None, source: str) -> Instance:
    """Such a file counts its times from its own start, so another one would move all its dates."""
    if start is None or (moment := start_from(start)) == instance.start:
        return instance
    if instance.start is not None:
        raise InputError(Problem(f"has its own start, {instance.start}", source, remedy="Give no other"))
    if instance.time_unit is None:
        remedy = "Convert it to tables, and set `time_unit` there"
        raise InputError(Problem("has no unit of time, so it cannot have a start", source, remedy=remedy))
    return instance.replace(start=moment)


def write(instance: Instance, path: PathLike, *, drop: Collection[str] = ()) -> None:
    """Write `.xlsx`, `.zip`, `.json` or `.fjs`, or CSV tables into a folder: a path without an ending.

    Raises `UnsupportedError` rather than leave out a rule that FJSPLIB cannot hold, unless `drop` names it.
    """
    target = Path(path)
    with system_errors(target, "written"):
        is_folder = target.is_dir() or not target.suffix or os.fspath(path).endswith(("/", os.sep))
    if drop and (is_folder or target.suffix.lower() not in _FJSPLIB_ENDINGS):
        raise InputError(Problem("holds the whole plant, so nothing needs to be dropped", str(path)))
    if is_folder:
        present = [file.name for file in target.glob("*.csv")]
        files = {target / name: data for name, data in csv_files(instance, present).items()}
    else:
        files = {target: instance_bytes(instance, target.suffix, drop=drop)}
    for file in files:
        ensure_writable(file)
    for file, data in files.items():
        write_atomically(file, data)


def instance_bytes(instance: Instance, suffix: str, *, drop: Collection[str] = ()) -> bytes:
    """The content of the file that `write` would write for the ending `suffix`."""
    ending = f".{suffix.lower().lstrip('.')}"
    if ending == ".json":
        return json_bytes(instance)
    if ending == ".zip":
        return zip_bytes(instance)
    if ending in _FJSPLIB_ENDINGS:
        return fjsplib_bytes(instance, drop)
    if ending == ".xlsx":
        from cpfjsp.formats.plant.workbook import workbook_bytes

        tables, columns = in_oldest_version(instance)
        return workbook_bytes(with_lengths_in_words(tables, instance), columns)
    remedy = "Use .xlsx, .zip, .json or .fjs, or a name without an ending for a folder of CSV files"
    raise InputError(Problem(f"a plant cannot be written as {ending!r}", remedy=remedy))


def template_bytes() -> bytes:
    """A workbook with a small plant in it, whose headers explain themselves."""
    from cpfjsp.formats.plant.template import template

    return template()


def _name(stem: str) -> str:
    return os.fsencode(stem).decode("utf-8", "replace") if not stem.isprintable() else stem


def _unknown_ending(name: str, ending: str) -> Problem:
    if ending in sources.OTHER_SPREADSHEETS:
        return Problem("this kind of spreadsheet is not read", name, remedy="Save it as .xlsx")
    remedy = f"Give a folder of CSV tables, or a file that ends in {', '.join(INSTANCE_ENDINGS)}, .csv"
    return Problem("is not a kind of file that holds a plant", name, remedy=remedy)
