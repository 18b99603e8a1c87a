"""The options with which a command keeps the past of a schedule that is being carried out."""

import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cpfjsp.errors import InputError

if TYPE_CHECKING:
    from cpfjsp.analysis.replan.results import Leftover, Present
    from cpfjsp.model import Instance, Schedule

_LEFTOVER = "MACHINE[=PRODUCT]@T"

NowOption = Annotated[
    str | None,
    typer.Option(
        "--now", metavar="T", help="Keep what --schedule started before this number, or date and time."
    ),
]
ScheduleOption = Annotated[
    Path | None,
    typer.Option("--schedule", metavar="FILE", help="The schedule that has been carried out up to --now."),
]
LeftoverOption = Annotated[
    list[str] | None,
    typer.Option(
        "--leftover",
        metavar=_LEFTOVER,
        help="A step that the schedule does not show left this product in this machine at T. Repeatable.",
    ),
]


def read_present(
    plant: "Instance",
    now: str | None,
    schedule: Path | None,
    leftovers: list[str] | None,
    warm_start: "Schedule | str | None" = None,
) -> "Present | None":
    """Without `schedule`, a warm start from a file is the schedule."""
    if now is None:
        if schedule or leftovers:
            raise InputError(
                "--schedule and --leftover need --now, the time up to which the schedule has run"
            )
        return None
    from cpfjsp.analysis.replan.leftovers import require_known_names
    from cpfjsp.analysis.replan.results import Present
    from cpfjsp.analysis.times import plant_time
    from cpfjsp.formats import read_schedule

    old = read_schedule(schedule, plant) if schedule else warm_start
    if old is None or isinstance(old, str):
        raise InputError("--now needs --schedule FILE, the schedule that has been carried out until then")
    known = read_leftovers(plant, leftovers)
    require_known_names(known, plant)
    return Present(schedule=old, now=plant_time(plant, now, "--now"), leftovers=known)


def read_leftovers(plant: "Instance", texts: Iterable[str] | None) -> tuple["Leftover", ...]:
    from cpfjsp.analysis.replan.results import Leftover
    from cpfjsp.analysis.times import plant_time
    from cpfjsp.formats.problems import model_errors

    def read(text: str) -> Leftover:
        place, _, until = text.rpartition("@")
        machine, _, product = (part.strip() for part in place.partition("="))
        if not machine:
            raise InputError(f"--leftover {text!r}: write it as {_LEFTOVER}")
        return Leftover(
            machine=machine, product=product or None, until=plant_time(plant, until, "--leftover")
        )

    with model_errors("--leftover"):
        return tuple(map(read, texts or ()))


def leftover_flag(leftover: "Leftover") -> str:
    place = "=".join(filter(None, (leftover.machine, leftover.product)))
    return f"--leftover {shlex.quote(f'{place}@{leftover.until}')}"
