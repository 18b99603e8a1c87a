"""The arguments and options that commands share, and how they become arguments of the library."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cpfjsp.errors import InputError
from cpfjsp.examples import path_or_example
from cpfjsp.solvers.methods.table import METHODS

if TYPE_CHECKING:
    from cpfjsp.model import Instance, Schedule

DEFAULT_TIME_LIMIT = 10.0


def complete_method(incomplete: str) -> list[tuple[str, str]]:
    return [(name, about) for name, (_, about) in METHODS.items() if name.startswith(incomplete)]


def _complete_figure(incomplete: str) -> list[str]:
    from cpfjsp.model import FIGURES

    return [name for name in FIGURES if name.startswith(incomplete)]


InstanceArgument = Annotated[
    Path,
    typer.Argument(
        metavar="INSTANCE",
        help="A workbook, a folder or zip of CSV tables, a JSON or benchmark file, or an example's name.",
    ),
]
ScheduleArgument = Annotated[
    Path, typer.Argument(metavar="SCHEDULE", help="A schedule as .csv, .json or .xlsx.")
]
StartOption = Annotated[
    str | None,
    typer.Option(
        "--start",
        metavar="DATE",
        help="The date and time of 0, as in '2030-01-31 06:00', for tables that give none or another.",
    ),
]
ObjectiveOption = Annotated[
    str,
    typer.Option(
        "--objective",
        metavar="OBJECTIVE",
        autocompletion=_complete_figure,
        help="What to minimise: makespan, tardiness, tardy_orders, flow_time, changeover, idle, earliness, "
        "max_tardiness or lead_time; a priority order (tardiness,makespan); or a weighted sum "
        "(makespan=1,changeover=0.5).",
    ),
]
MethodOption = Annotated[
    str,
    typer.Option(
        "--method", metavar="METHOD", autocompletion=complete_method, help=f"One of {', '.join(METHODS)}."
    ),
]
TimeLimitOption = Annotated[
    float | None,
    typer.Option(
        "--time-limit", metavar="SECONDS", help="Seconds a solve may take: 10, or no limit with --iterations."
    ),
]
IterationsOption = Annotated[
    int | None,
    typer.Option(
        "--iterations",
        metavar="N",
        help="Stop after this many iterations. With --workers 1, every run gives the same schedule.",
    ),
]
WorkersOption = Annotated[
    int | None, typer.Option("--workers", metavar="N", help="Most busy threads; all cores by default.")
]
SeedOption = Annotated[int, typer.Option("--seed", metavar="N", help="Seed of the random choices.")]
WarmStartOption = Annotated[
    str | None,
    typer.Option(
        "--warm-start", metavar="FILE|METHOD", help="Start from this schedule, or from this method's result."
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter of the method. Repeatable."),
]
OutOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--out",
        metavar="FILE",
        help="Write the schedule as .csv, .json, .xlsx or .html (a Gantt chart). Repeatable.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of the summary.")]


def read_instance(path: Path, start: str | None = None) -> "Instance":
    from cpfjsp.formats import read

    return read(path_or_example(path), start=start)


def seconds_allowed(time_limit: float | None, iterations: int | None) -> float | None:
    """An iteration budget lifts the default limit, which would make the outcome depend on the clock."""
    return DEFAULT_TIME_LIMIT if time_limit is None and iterations is None else time_limit


def parse_parameters(settings: Iterable[str] | None) -> dict[str, object]:
    """The pairs of `--set`. Values stay text; the method converts them to its parameters' types."""
    parameters: dict[str, object] = {}
    for setting in settings or ():
        name, _, value = (part.strip() for part in setting.partition("="))
        name = name.replace("-", "_")
        if not (name and value):
            raise InputError(f"--set {setting!r}: write it as name=value")
        if parameters.setdefault(name, value) != value:
            raise InputError(f"--set gives {name} two values, {parameters[name]!r} and {value!r}")
    return parameters


def read_warm_start(text: str | None, instance: "Instance") -> "Schedule | str | None":
    """A method's name stays a name; anything else is a schedule file."""
    from cpfjsp.formats import read_schedule

    if text is None or text in METHODS:
        return text
    if not Path(text).suffix and not Path(text).exists():
        raise InputError(f"--warm-start {text!r} is neither a file nor a method ({', '.join(METHODS)})")
    return read_schedule(Path(text), instance)


def check_outputs(paths: Iterable[Path] | None, instance_path: Path) -> None:
    """Refuse, before any time is spent, an `--out` that cannot be written or would destroy the plant."""
    from cpfjsp.outputs import check_schedule_path

    for path in paths or ():
        if _is_part_of(path, path_or_example(instance_path)):
            raise InputError(
                f"{path}: --out would overwrite the instance or be read as part of it. Choose another name"
            )
        check_schedule_path(path)


def _is_part_of(path: Path, instance_path: Path) -> bool:
    from cpfjsp.formats.plant.sources import table_called

    if not instance_path.is_dir():
        return path.exists() and path.samefile(instance_path)
    is_table = path.suffix.lower() in (".csv", ".xlsx") and table_called(path.stem) is not None
    return is_table and path.resolve().parent == instance_path.resolve()
