"""The folder of a batch. Every file is written atomically, so a kill loses no finished solve."""

import hashlib
import json
import math
import os
import platform
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from cpfjsp import __version__
from cpfjsp.batch.jobs import Job, Record, Settings
from cpfjsp.errors import InputError, InputWarning, Problem
from cpfjsp.formats import read_schedule, stored
from cpfjsp.formats.files import InUseError, ensure_writable, or_beside, read_bytes, write_atomically
from cpfjsp.formats.problems import warn
from cpfjsp.formats.tables import csv_bytes
from cpfjsp.model import FIGURES, Figures, Instance, check
from cpfjsp.model.values import Frozen
from cpfjsp.outputs import save_schedule

MANIFEST, RESULTS, REPORT = "batch.json", "results.csv", "report.html"
COLUMNS = ("instance", "method", "seed", "status", "objective", "lower_bound", "seconds", *FIGURES, "error")
_ROUNDING = 1e-6  # version 1 stored six decimals


class Manifest(Frozen):
    """How the latest run was made."""

    settings: Settings
    methods: tuple[str, ...]
    seeds: tuple[int, ...]
    parameters: dict[str, dict[str, Any]]  # by method
    warm_start: str | None
    scheduler: str | None
    instances: dict[str, str]  # paths by name
    versions: dict[str, str]


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("ortools", "numba", "numpy")}
    system = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    return {"cpfjsp": __version__, **libraries, "python": platform.python_version(), "system": system}


class Folder:
    """`written` says where the table and the report are: beside their places, while those are in use."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.written = {name: path / name for name in (RESULTS, REPORT)}

    def open(self, manifest: Manifest) -> None:
        """Refuses a folder whose files are in use, or are someone else's or a newer version's."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path}: a batch needs a folder, and this is a file")
        if not self._has_manifest() and not self._has_results():
            for name in (RESULTS, REPORT):
                if not _is_blank(_content(self.path / name)):
                    raise InputError(f"{self.path} holds a {name} that no batch wrote. Choose another folder")
        for name in (MANIFEST, RESULTS, REPORT):
            ensure_writable(self.path / name)
        write_atomically(self.path / MANIFEST, stored.dump("batch", manifest))
        _discard(self.path / REPORT)  # it describes the run before this one

    def _has_manifest(self) -> bool:
        """A damaged one counts as none, since each solve is vouched for by its own record."""
        file = self.path / MANIFEST
        if not file.exists():
            return False
        data = read_bytes(file)
        if _is_blank(data) or (not _is_json(data) and self._has_results()):
            warn(Problem("was damaged and is written again; finished solves are kept", str(file)))
            return False
        try:
            stored.load("batch", Manifest, data, str(file))
        except InputError as error:
            cause = "cannot be resumed, because of that file"
            remedy = "Choose another folder, or delete the file to resume without it"
            raise InputError([*error.problems, Problem(cause, str(self.path), remedy=remedy)]) from None
        return True

    def _has_results(self) -> bool:
        header = ",".join(COLUMNS[:7]).encode()
        return header in _content(self.path / RESULTS)[:200] or any(self.path.glob("solves/*/*-seed*.json"))

    def finished(self, job: Job, plant: Instance) -> Record | None:
        """The job's record, unless it or its schedule is damaged, or it is an error or of another job."""
        file, schedule = self._files(job)
        try:
            record = stored.load("solve", Record, file.read_bytes(), str(file))
        except (OSError, InputError):
            return None
        if (result := record.result) is None or record.fingerprint != job.fingerprint():
            return None
        if result.objective is None:
            return record
        figures = _figures_of(schedule, plant)
        if figures is None or result.figures is None or not _agree(result.figures, figures):
            return None
        # A record of version 1 lacks three of the figures.
        return record.model_copy(update={"result": result.model_copy(update={"figures": figures})})

    def keep(self, job: Job, record: Record) -> Record:
        """Store a record and return it without its schedule. The record goes last, to vouch for both."""
        file, schedule = self._files(job)
        _discard(file)
        _discard(schedule)
        if (result := record.result) is not None and result.schedule is not None:
            save_schedule(job.plant(), result.schedule, schedule)
            record = record.model_copy(update={"result": result.model_copy(update={"schedule": None})})
        or_beside(file, partial(write_atomically, data=stored.dump("solve", record)))
        return record

    def _files(self, job: Job) -> tuple[Path, Path]:
        name = Path(_file_name(job.name), f"{job.method}-seed{job.seed}")
        return self.path / "solves" / f"{name}.json", self.path / "schedules" / f"{name}.csv"

    def write_results(self, records: Iterable[Record]) -> None:
        self.write(RESULTS, csv_bytes(COLUMNS, map(result_row, records)))

    def write(self, name: str, data: bytes) -> None:
        """One copy stands in for a file that is in use, and goes once the file is free again."""
        own, last = self.path / name, self.written[name]
        if last != own:
            with suppress(InUseError):
                write_atomically(own, data)
                self.written[name] = own
                _discard(last)
                return
        self.written[name] = or_beside(last, partial(write_atomically, data=data))


def _content(file: Path) -> bytes:
    return read_bytes(file) if file.is_file() else b""


def _is_blank(data: bytes) -> bool:
    """A power cut leaves a file empty, or full of zeros."""
    return not data.strip(b"\0 \r\n")


def _is_json(data: bytes) -> bool:
    try:
        json.loads(data)
    except (ValueError, RecursionError):
        return False
    return True


def _discard(file: Path) -> None:
    with suppress(OSError):  # it may be missing, or open in Excel
        file.unlink()


def _figures_of(schedule: Path, plant: Instance) -> Figures | None:
    """None unless the file holds a valid schedule."""
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            report = check(plant, read_schedule(schedule, plant))
    except InputError:
        return None
    return report.figures if report.valid else None


def _agree(recorded: Figures, measured: Figures) -> bool:
    known = ((value, getattr(measured, name)) for name, value in recorded if value is not None)
    return all(math.isclose(old, new, abs_tol=_ROUNDING) for old, new in known)


def _file_name(name: str) -> str:
    safe = re.sub(r"[^\w.-]|^\.", "_", name)[:60]
    return name if safe == name else f"{safe}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def result_row(record: Record) -> list[object]:
    """The cells under `COLUMNS`."""
    cells: dict[str, object] = {**dict(record), "status": record.status}
    if (result := record.result) is not None:
        cells |= {"objective": result.objective, "lower_bound": result.lower_bound}
        cells |= {"seconds": round(result.seconds, 3), **dict(result.figures or ())}
    cells["error"] = record.error and " | ".join(record.error.splitlines())
    return [cells.get(column) for column in COLUMNS]
