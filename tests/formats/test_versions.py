"""The files in version_1 were written by the first release. They must open for ever: never rewrite them."""

import json
import re
from pathlib import Path

import openpyxl
import pytest
from formats.bakery import PLANT, SCHEDULE

from cpfjsp.errors import InputError
from cpfjsp.formats import read, read_schedule, write
from cpfjsp.outputs import write_schedule

SAMPLES = Path(__file__).parent / "version_1"
NEWER = "has format_version 3, newer than the 2 that this release reads. Upgrade cpfjsp"


@pytest.mark.parametrize("name", ["plant", "plant.zip", "plant.xlsx", "plant.json"])
def test_plants_of_version_1(name):
    assert read(SAMPLES / name) == PLANT


@pytest.mark.parametrize("name", ["schedule.csv", "schedule.xlsx", "schedule.json"])
def test_schedules_of_version_1(name):
    assert set(read_schedule(SAMPLES / name, PLANT).steps) == set(SCHEDULE.steps)


def raise_version(path):
    """Fails unless the file says that it is of version 1."""
    if path.suffix == ".json":
        document = json.loads(path.read_bytes())
        assert document["format_version"] == 1
        path.write_text(json.dumps(document | {"format_version": 3, "something new": 1}))
    elif path.suffix == ".xlsx":
        book = openpyxl.load_workbook(path)
        [version] = [row[1] for sheet in book for row in sheet if row[0].value == "format_version"]
        assert version.value == 1
        version.value = 3
        book.save(path)
    else:
        data, count = re.subn(rb"(?m),1$", b",3", path.read_bytes())
        assert count
        path.write_bytes(data)


@pytest.mark.parametrize("name", ["plant", "plant.xlsx", "plant.json"])
def test_a_newer_plant_is_refused(tmp_path, name):
    path = tmp_path / name
    write(PLANT, path)
    raise_version(path / "settings.csv" if path.is_dir() else path)
    with pytest.raises(InputError, match=NEWER):
        read(path)


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx", "plan.json"])
def test_a_newer_schedule_is_refused(tmp_path, name):
    write_schedule(PLANT, SCHEDULE, tmp_path / name)
    raise_version(tmp_path / name)
    with pytest.raises(InputError, match=NEWER):
        read_schedule(tmp_path / name, PLANT)
