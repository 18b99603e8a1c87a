"""`cpfjsp tradeoff`."""

from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cpfjsp.cli import options, present, studies
from cpfjsp.cli.summary import describe, figure_fields, figure_text, say_present
from cpfjsp.cli.terminal import say, say_json, say_table, tell

if TYPE_CHECKING:
    from cpfjsp.analysis.studies.results import Tradeoff
    from cpfjsp.model import Instance

_TABLE, _CHART = "tradeoff.csv", "tradeoff.html"


def command(
    instance: options.InstanceArgument,
    first: Annotated[str, typer.Argument(metavar="A", help="A figure, such as makespan.")],
    second: Annotated[str, typer.Argument(metavar="B", help="Another figure, such as tardiness.")],
    points: Annotated[int, typer.Option("--points", metavar="N", help="The most schedules to find.")] = 10,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            metavar="FOLDER",
            help="Where the table, the chart and the schedules go; by default a new folder, tradeoff-1.",
        ),
    ] = None,
    warm_start: options.WarmStartOption = None,
    now: present.NowOption = None,
    schedule: present.ScheduleOption = None,
    leftover: present.LeftoverOption = None,
    method: options.MethodOption = "hybrid",
    time_limit: studies.TimeLimitOption = None,
    iterations: options.IterationsOption = None,
    workers: options.WorkersOption = None,
    seed: options.SeedOption = 1,
    time_zero: options.StartOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Find the schedules that trade one figure against another.

    In each, neither figure can improve unless the other suffers. The figures are makespan, tardiness,
    tardy_orders, flow_time, changeover, idle, earliness, max_tardiness and lead_time.
    """
    from cpfjsp.analysis.studies.tradeoffs import tradeoff

    plant = options.read_instance(instance, time_zero)
    start = options.read_warm_start(warm_start, plant)
    today = present.read_present(plant, now, schedule, leftover, start)
    folder = out or next(path for number in count(1) if not (path := Path(f"tradeoff-{number}")).exists())
    studies.check_folder(folder, _TABLE)
    studies.check_folder(folder, _CHART)
    with studies.running(method, time_limit, iterations, workers, seed) as settings:
        curve = tradeoff(plant, first, second, points=points, warm_start=start, present=today, **settings)

    files = [folder / f"schedule-{number}.csv" for number in range(1, len(curve.points) + 1)]
    if files:
        files = _save(plant, curve, files)
    if as_json:
        listed = [
            {**figure_fields(point.figures), "proved": point.proved, "schedule": str(file)}
            for point, file in zip(curve.points, files, strict=True)
        ]
        say_json({**curve.model_dump(mode="json", exclude={"points"}), "points": listed})
    else:
        say(describe(plant))
        say_present(plant, today)
        if files:
            say()
            say_table(*_table(curve, plant))
        say(f"\n{_verdict(curve)}")
    if not files:
        raise typer.Exit(1)


def _table(curve: "Tradeoff", plant: "Instance | None" = None) -> tuple[list[str], list[list[object]]]:
    """In words if the `plant` is given, and else in numbers."""
    names = list(dict.fromkeys([curve.first, curve.second, *figure_fields(None)]))
    rows: list[list[object]] = []
    for number, point in enumerate(curve.points, 1):
        own = [figure_text(plant, n, point.figures) if plant else getattr(point.figures, n) for n in names]
        rows.append([number, *own[:2], "yes" if point.proved else "no", *own[2:]])
    return ["schedule", *names[:2], "proved", *names[2:]], rows


def _verdict(curve: "Tradeoff") -> str:
    if curve.status == "infeasible":
        return str(curve.conflict or "It is proved that no schedule keeps all the rules.")
    if curve.status == "unknown":
        return "No schedule was found, but none is ruled out. Allow more time."
    if curve.status == "optimal" and len(curve.points) == 1:
        return "There is nothing to trade: this schedule is proved to be the best in both figures."
    if curve.status == "optimal":
        return "This is proved to be the whole curve."
    if all(point.proved for point in curve.points):
        return "No schedule beats any of these. More points or more time may find others."
    return "These are the best trades found. More time may beat those that have no proof."


def _save(plant: "Instance", curve: "Tradeoff", files: list[Path]) -> list[Path]:
    from cpfjsp.charts.page import Table, offline_page
    from cpfjsp.charts.tradeoff import tradeoff_figure
    from cpfjsp.charts.words import FIGURE_LABELS
    from cpfjsp.formats.files import or_beside, write_atomically
    from cpfjsp.outputs import save_schedule

    folder, (header, rows) = files[0].parent, _table(curve)
    files = [save_schedule(plant, p.schedule, file) for p, file in zip(curve.points, files, strict=True)]
    records = [
        {**dict(zip(header, row, strict=True)), "schedule": f.name}
        for row, f in zip(rows, files, strict=True)
    ]
    studies.write_table(folder / _TABLE, records)
    labels = [FIGURE_LABELS.get(name, name.capitalize()) for name in header]
    chart = tradeoff_figure(
        plant, curve.first, curve.second, [(point.first, point.second) for point in curve.points]
    )
    title = f"{plant.name or 'Plant'}: {labels[1].lower()} against {labels[2].lower()}"
    page = offline_page(title, [_verdict(curve), chart, Table(labels, _table(curve, plant)[1])]).encode()
    written = or_beside(folder / _CHART, lambda path: write_atomically(path, page))
    tell(f"Wrote {written}, with the table and each schedule beside it")
    if stale := sorted(path.name for path in folder.glob("schedule-*.csv") if path not in files):
        tell(f"{', '.join(stale)} in {folder} are from an earlier run.", "Note")
    return files
