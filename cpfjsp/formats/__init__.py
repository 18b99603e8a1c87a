"""Files in and out. Bad input raises `InputError`; doubtful input gives an `InputWarning`."""

from cpfjsp.formats.instances import (
    INSTANCE_ENDINGS,
    instance_bytes,
    read,
    read_upload,
    template_bytes,
    write,
)
from cpfjsp.formats.plant.layouts import TABLE_COLUMNS
from cpfjsp.formats.plant.reader import from_tables
from cpfjsp.formats.plant.writer import to_tables
from cpfjsp.formats.schedule.by_ending import read_schedule, read_schedule_upload

__all__ = [
    "INSTANCE_ENDINGS",
    "TABLE_COLUMNS",
    "from_tables",
    "instance_bytes",
    "read",
    "read_schedule",
    "read_schedule_upload",
    "read_upload",
    "template_bytes",
    "to_tables",
    "write",
]
