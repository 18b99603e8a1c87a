"""`cpfjsp convert`."""

from pathlib import Path
from typing import Annotated

import typer

from cpfjsp.cli import options
from cpfjsp.cli.summary import describe
from cpfjsp.cli.terminal import say, say_notes
from cpfjsp.errors import InputError, Problem

_USAGE = "give a plant and where to write it, as in `convert plant.xlsx plant.json`, or only --template FILE"


def command(
    instance: Annotated[
        Path | None, typer.Argument(metavar="INSTANCE", help="A plant in any format, or an example's name.")
    ] = None,
    target: Annotated[
        str | None,
        typer.Argument(
            metavar="TARGET", help="A .xlsx, .zip, .json or .fjs file, or a folder for CSV tables."
        ),
    ] = None,
    drop: Annotated[
        list[str] | None,
        typer.Option(metavar="RULES", help="Give up rules that FJSPLIB cannot hold, as in due,release."),
    ] = None,
    template: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a filled-in workbook to start a plant from.")
    ] = None,
    time_zero: options.StartOption = None,
) -> None:
    """Write a plant in another format, or write a template workbook.

    Nothing that the target cannot hold is left out, unless --drop names it.
    """
    if template and not (instance or drop or time_zero):
        _write_template(template)
    elif instance and target and not template:
        dropped = [name.strip() for names in drop or () for name in names.split(",")]
        _convert(instance, target, dropped, time_zero)
    else:
        raise InputError(_USAGE)


def _convert(instance: Path, target: str, drop: list[str], time_zero: str | None) -> None:
    from cpfjsp.formats import write

    plant = options.read_instance(instance, time_zero)
    if instance.exists() and instance.resolve() == Path(target).resolve():
        cause = "is the plant itself, whose notes and extra columns would be lost"
        raise InputError(Problem(cause, target, remedy="Write to another name"))
    write(plant, target, drop=drop)
    say(describe(plant))
    say(f"Wrote {target}")
    say_notes(plant.notes)


def _write_template(path: Path) -> None:
    from cpfjsp.formats import template_bytes
    from cpfjsp.formats.files import ensure_writable, write_atomically

    if path.suffix.lower() != ".xlsx":
        raise InputError(Problem("the template is a workbook", str(path), remedy="End its name in .xlsx"))
    ensure_writable(path)
    if path.exists():
        raise InputError(Problem("exists, and may hold your plant", str(path), remedy="Choose another name"))
    write_atomically(path, template_bytes())
    say(f"Wrote {path}. Type your plant over its rows, then run: cpfjsp solve {path}")
