"""Checks a schedule, and writes it as data or as a chart, by a path's ending."""

from functools import partial
from pathlib import Path, PurePath

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats.files import PathLike, ensure_writable, or_beside, write_atomically
from cpfjsp.formats.schedule.writer import schedule_csv, schedule_json
from cpfjsp.model import Instance, Result, Schedule, check

_WRITTEN = (".csv", ".json", ".xlsx", ".html")
_MOST_FAULTS = 10


def write_schedule(instance: Instance, schedule: Schedule | Result, path: PathLike) -> None:
    """Check a schedule and write it as `.csv`, `.json`, `.xlsx` or `.html` (a Gantt chart)."""
    write_atomically(path, schedule_bytes(instance, schedule, _ending(PurePath(path).suffix, str(path))))


def save_schedule(instance: Instance, schedule: Schedule | Result, path: PathLike) -> Path:
    """As `write_schedule`, but beside a file that is open in another program. Returns where it went."""
    return or_beside(path, partial(write_schedule, instance, schedule))


def check_schedule_path(path: PathLike) -> None:
    """Refuse, before a long solve, a wrong ending, a misspelt folder, or a file that is open in Excel."""
    _ending(PurePath(path).suffix, str(path))
    ensure_writable(path)
    if not Path(path).parent.is_dir():
        raise InputError(
            Problem("cannot be written: its folder does not exist", str(path), remedy="Make it first")
        )


def schedule_bytes(instance: Instance, schedule: Schedule | Result, suffix: str) -> bytes:
    """The content of the file that `write_schedule` would write for the ending `suffix`."""
    ending = _ending(suffix, None)
    result, plan = (schedule, schedule.schedule) if isinstance(schedule, Result) else (None, schedule)
    if plan is None:
        raise InputError("there is no schedule to write, because the solve found none")
    report = check(instance, plan)
    if report.faults or report.figures is None:
        faults = report.faults[:_MOST_FAULTS]
        raise InputError(Problem(f"the schedule is not valid, so it was not written: {f}") for f in faults)
    if ending == ".csv":
        return schedule_csv(instance, plan)
    if ending == ".json":
        return schedule_json(instance, plan, report.figures, result)
    if ending == ".xlsx":
        from cpfjsp.formats.schedule.workbook import schedule_workbook

        return schedule_workbook(instance, plan, report.figures, result)

    from cpfjsp.charts.gantt import gantt_html

    return gantt_html(instance, plan, result.explanation if result else None, result=result).encode()


def _ending(suffix: str, source: str | None) -> str:
    ending = f".{suffix.lower().lstrip('.')}"
    if ending not in _WRITTEN:
        cause = (
            f"a schedule cannot be written as {ending!r}" if suffix else "has no ending to tell its format"
        )
        raise InputError(Problem(cause, source, remedy=f"Use {', '.join(_WRITTEN)}"))
    return ending
