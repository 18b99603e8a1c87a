"""Reads a schedule in the format that a path's ending names."""

from pathlib import PurePath

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats import limits
from cpfjsp.formats.files import PathLike, read_bytes
from cpfjsp.formats.kinds import needing
from cpfjsp.formats.plant.sources import TEXT_ENDINGS
from cpfjsp.formats.schedule.reader import schedule_from_csv, schedule_from_json, schedule_from_workbook
from cpfjsp.formats.tables.table import WORKBOOK_ENDINGS
from cpfjsp.model import Instance, Schedule


def read_schedule(path: PathLike, instance: Instance) -> Schedule:
    """Read CSV (the papers' too), JSON or a workbook. `instance` gives dates and names their meaning.

    The schedule is not judged: `check` does that.
    """
    return read_schedule_upload(str(path), read_bytes(path), instance)


def read_schedule_upload(name: str, data: bytes, instance: Instance) -> Schedule:
    """As `read_schedule`, for the content of a file called `name`."""
    limits.enforce(len(data), limits.FILE_BYTES, "bytes", name)
    with needing("schedule", name, data):
        return _read_by_ending(name, data, instance)


def _read_by_ending(name: str, data: bytes, instance: Instance) -> Schedule:
    ending = PurePath(name).suffix.lower().strip()
    if not data:
        raise InputError(Problem("is empty", name))
    if ending == ".json":
        return schedule_from_json(data, name, instance)
    if ending in WORKBOOK_ENDINGS:
        return schedule_from_workbook(data, name, instance)
    if ending in TEXT_ENDINGS:
        return schedule_from_csv(data, name, instance)
    raise InputError(
        Problem("is not a kind of file that holds a schedule", name, remedy="Use .csv, .json or .xlsx")
    )
