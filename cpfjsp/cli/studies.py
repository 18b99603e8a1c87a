"""What the commands for studies share: their time limit, their progress line and their folder of results."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cpfjsp.cli import terminal
from cpfjsp.cli.progress import watching
from cpfjsp.cli.summary import figure_fields, result_fields
from cpfjsp.cli.terminal import tell
from cpfjsp.errors import InputError

if TYPE_CHECKING:
    from cpfjsp.analysis.progress import StudyProgress
    from cpfjsp.analysis.studies.results import Outcome
    from cpfjsp.model import Instance, Result

_DEFAULT_TIME_LIMIT = 30.0
_LONGEST_NAME = 60

TimeLimitOption = Annotated[
    float | None,
    typer.Option(
        "--time-limit",
        metavar="SECONDS",
        help="Seconds for the whole study: 30, or no limit with --iterations, which count for each solve.",
    ),
]
FolderOption = Annotated[
    Path | None,
    typer.Option(
        "--out", metavar="FOLDER", help="Write the table, each schedule and each changed plant here."
    ),
]


@contextmanager
def running(
    method: str, time_limit: float | None, iterations: int | None, workers: int | None, seed: int
) -> Iterator[dict[str, Any]]:
    """Show progress, and give the keyword arguments that every study takes."""
    from cpfjsp.model import Progress

    limit = _DEFAULT_TIME_LIMIT if time_limit is None and iterations is None else time_limit
    with watching("Starting", limit) as watch:

        def show(at: "StudyProgress") -> None:
            watch.label = at.task
            watch.on_progress(
                Progress(
                    seconds=at.seconds, objective=at.objective, lower_bound=at.lower_bound, source=at.task
                )
            )

        budget = {"time_limit": limit, "iterations": iterations, "workers": workers}
        yield {"method": method, "seed": seed, "stop": watch.stop, "on_progress": show, **budget}
    if watch.stop.is_set():
        tell("Stopped early, as asked.")


def check_folder(folder: Path | None, table: str) -> None:
    """Refuse, before any time is spent, a folder that cannot take the results."""
    from cpfjsp.formats.files import ensure_writable

    if folder is None:
        return
    if not folder.is_dir() and (folder.exists() or folder.suffix in (".csv", ".json", ".xlsx", ".html")):
        raise InputError(f"{folder}: --out takes a folder here, since a study has several schedules")
    ensure_writable(folder / table)


def write_table(path: Path, records: Sequence[dict[str, object]]) -> Path:
    from cpfjsp.formats.files import or_beside, write_atomically
    from cpfjsp.formats.tables.delimited import csv_bytes

    data = csv_bytes(list(records[0]), [list(record.values()) for record in records])
    return or_beside(path, lambda free: write_atomically(free, data))


def save_with_plant(stem: Path, plant: "Instance", result: "Result", is_changed: bool = True) -> str | None:
    """Write the schedule and a changed plant. Returns the name of the schedule's file, if there is one."""
    from cpfjsp.formats import write
    from cpfjsp.formats.files import or_beside
    from cpfjsp.outputs import save_schedule

    if is_changed:
        or_beside(stem.with_name(f"{stem.name}-plant.json"), lambda free: write(plant, free))
    return save_schedule(plant, result, stem.with_name(f"{stem.name}.csv")).name if result.schedule else None


def outcome_fields(outcome: "Outcome") -> dict[str, object]:
    """What `--json` prints for a scenario."""
    return {
        **outcome.model_dump(mode="json", exclude={"instance", "result"}),
        "headline": outcome.headline,
        **result_fields(outcome.result),
    }


def tell_notes(base: "Result", outcomes: Sequence["Outcome"]) -> None:
    for name, result in [("Base", base), *((outcome.name, outcome.result) for outcome in outcomes)]:
        terminal.tell_notes((note for note in result.notes if result is base or note not in base.notes), name)


def save_comparison(path: Path, plant: "Instance", base: "Result", outcomes: Sequence["Outcome"]) -> None:
    """Write the table at `path`, and beside it each schedule with the plant that it is valid for."""

    def record(name: str, stem: str, instance: "Instance", result: "Result") -> dict[str, object]:
        file = save_with_plant(path.with_name(stem), instance, result, is_changed=result is not base)
        bound = {"status": result.status, "lower_bound": result.lower_bound}
        return {"scenario": name, "schedule": file, **bound, **figure_fields(result.figures)}

    judged = ("verdict", "difference", "at_least", "at_most", "judged", "judged_difference", "spread")
    records = [{**record("Base", "0-base", plant, base), **dict.fromkeys(judged)}]
    for number, outcome in enumerate(outcomes, 1):
        stem = "-".join([str(number), *re.findall(r"[a-z0-9]+", outcome.name.lower()[:_LONGEST_NAME])])
        own = record(outcome.name, stem, outcome.instance, outcome.result)
        records.append({**own, **{name: getattr(outcome, name) for name in judged}})
    tell(f"Wrote {write_table(path, records)}, and each schedule and changed plant beside it")
