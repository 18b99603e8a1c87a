"""A damaged file is read, or refused with the product's own error. Nothing else may happen."""

import io
import random
import re
import zipfile

import pytest
from formats.bakery import PLANT, SCHEDULE, TABLES, as_text, as_workbook
from formats.test_benchmark_files import JOBS, PAPERS

from cpfjsp.errors import InputError
from cpfjsp.formats import instance_bytes, read_schedule_upload, read_upload
from cpfjsp.outputs import schedule_bytes

pytestmark = pytest.mark.filterwarnings("ignore::cpfjsp.errors.InputWarning")

TRIALS = 200
WORDS = [
    *(
        b"",
        b"0",
        b"-1",
        b"1e999",
        b"nan",
        b"9" * 30,
        b"0.0000001",
        b"1:30",
        b"1,5",
        b"null",
        b"true",
        b"[]",
        b"{}",
    ),
    *(
        b'"',
        b",",
        b";",
        b"\n",
        b"\x00",
        b"\xff",
        b"\xef\xbb\xbf",
        b"*",
        b"-",
        b"\\ud800",
        b"\xc2\xb2",
        b"\xd9\xa3",
    ),
    *(
        b"9999-12-31",
        b"0001-01-01",
        b"31/02/27",
        b"forbidden",
        b"machine",
        b"from",
        b"Rye",
        b"mixing",
        b"min",
    ),
]
MATRIX = "machine,from/to,Rye,Crème\nmixing,Rye,x,1\nmixing,Crème,2,0\n"


def mutated(data, rng):
    for _ in range(rng.randint(1, 3)):
        at, lines = rng.randint(0, len(data)), data.split(b"\n")
        word = rng.choice([*re.finditer(rb"[\w.:-]+|$", data)])
        row = rng.randrange(len(lines))
        data = rng.choice(
            [
                data[:at],
                data[:at] + data[at + rng.randint(1, 9) :],
                data[:at] + rng.randbytes(1) + data[at + 1 :],
                data[:at] + rng.choice(WORDS) + data[at:],
                *[data[: word.start()] + rng.choice(WORDS) + data[word.end() :]] * 4,
                b"\n".join([*lines[:row], *lines[row + 1 :]]),
                b"\n".join([*lines[:row], rng.choice(lines), *lines[row:]]),
            ]
        )
    return data


def zipped(files):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return out.getvalue()


def mutated_inside(data, rng):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    name = rng.choice([name for name in files if re.search(r"csv|sheets/sheet|Strings|workbook.xml$", name)])
    return zipped(files | {name: mutated(files[name], rng)})


def csv_tables(**changed):
    return zipped({f"{name}.csv": changed.get(name) or as_text(rows) for name, rows in TABLES.items()})


def read_plan(name, data):
    return read_schedule_upload(name, data, PLANT)


SAMPLES = {
    "tables.zip": (read_upload, csv_tables, mutated_inside),
    "matrix.zip": (read_upload, lambda: csv_tables(changeovers=MATRIX), mutated_inside),
    "archive.zip": (read_upload, csv_tables, mutated),
    "sheets.xlsx": (read_upload, lambda: as_workbook(TABLES), mutated_inside),
    "archive.xlsx": (read_upload, lambda: as_workbook(TABLES), mutated),
    "plant.json": (read_upload, lambda: instance_bytes(PLANT, ".json"), mutated),
    "plant.fjs": (read_upload, f"{JOBS}0 1\n2 0\n0 3\n4 0\n".encode, mutated),
    "plant.py": (read_upload, PAPERS.encode, mutated),
    "plan.csv": (read_plan, lambda: schedule_bytes(PLANT, SCHEDULE, ".csv"), mutated),
    "plan.json": (read_plan, lambda: schedule_bytes(PLANT, SCHEDULE, ".json"), mutated),
    "plan.xlsx": (read_plan, lambda: schedule_bytes(PLANT, SCHEDULE, ".xlsx"), mutated_inside),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_gives_only_input_errors(name):
    read, sample, damage = SAMPLES[name]
    data, refused = sample(), 0
    read(name, data)
    for seed in range(TRIALS // 4 if name.endswith(".xlsx") else TRIALS):
        try:
            read(name, damage(data, random.Random(seed)))
        except InputError as error:
            refused += 1
            assert all(name in str(problem) for problem in error.problems), seed
    assert refused > TRIALS // 10
