"""The folder of a batch. Every file is written atomically, so a kill loses no finished solve."""

import hashlib
import os
import platform
import re
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from cpfjsp import __version__
from cpfjsp.batch.jobs import Job, Record, Settings
from cpfjsp.errors import InputError
from cpfjsp.formats import read_schedule, stored
from cpfjsp.formats.files import write_atomically
from cpfjsp.formats.tables import csv_bytes
from cpfjsp.model import FIGURES, Result, check
from cpfjsp.model.values import Frozen
from cpfjsp.outputs import write_schedule

MANIFEST, RESULTS, REPORT = "batch.json", "results.csv", "report.html"
COLUMNS = ("instance", "method", "seed", "status", "objective", "lower_bound", "seconds", *FIGURES, "error")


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
    def __init__(self, path: Path) -> None:
        self.path = path

    def open(self, manifest: Manifest) -> None:
        """Refuses a folder whose files it would destroy: someone else's, or a newer version's."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path}: a batch needs a folder, and this is a file")
        file = self.path / MANIFEST
        if file.exists():
            stored.load("batch", Manifest, file.read_bytes(), str(file))
        elif taken := [name for name in (RESULTS, REPORT) if (self.path / name).exists()]:
            raise InputError(f"{self.path} holds a {taken[0]} that no batch wrote. Choose another folder")
        write_atomically(file, stored.dump("batch", manifest))
        (self.path / REPORT).unlink(missing_ok=True)  # it describes the run before this one

    def finished(self, job: Job) -> Record | None:
        """The job's record, unless it is missing, damaged, an error, or of another instance or setting."""
        file, schedule = self._files(job)
        try:
            record = stored.load("solve", Record, file.read_bytes(), str(file))
        except (OSError, InputError):
            return None
        complete = record.result is not None and (record.objective is None or schedule.is_file())
        if not complete or record.fingerprint != job.fingerprint():
            return None
        if record.result and record.result.figures and record.result.figures.lead_time is None:
            return _measured_again(record, record.result, job, schedule)
        return record

    def keep(self, job: Job, record: Record) -> Record:
        """Store a record and return it without its schedule. The record goes last, to vouch for both."""
        file, schedule = self._files(job)
        file.unlink(missing_ok=True)
        schedule.unlink(missing_ok=True)
        if (result := record.result) is not None and result.schedule is not None:
            write_schedule(job.plant(), result.schedule, schedule)
            record = record.model_copy(update={"result": result.model_copy(update={"schedule": None})})
        write_atomically(file, stored.dump("solve", record))
        return record

    def _files(self, job: Job) -> tuple[Path, Path]:
        name = Path(_file_name(job.name), f"{job.method}-seed{job.seed}")
        return self.path / "solves" / f"{name}.json", self.path / "schedules" / f"{name}.csv"

    def write_results(self, records: Iterable[Record]) -> None:
        write_atomically(self.path / RESULTS, csv_bytes(COLUMNS, map(result_row, records)))


def _measured_again(record: Record, result: Result, job: Job, schedule: Path) -> Record:
    """A record of version 1 lacks three of the figures, which its schedule still gives."""
    plant = job.plant()
    try:
        figures = check(plant, read_schedule(schedule, plant)).figures
    except InputError:
        return record
    if figures is None or not result.figures or figures.makespan != result.figures.makespan:
        return record
    return record.model_copy(update={"result": result.model_copy(update={"figures": figures})})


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
