"""Finds the commands, and turns whatever goes wrong in one into a message and an exit status."""

import atexit
import functools
import gc
import os
import pkgutil
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from typing import Annotated, NoReturn

import typer

import cpfjsp
from cpfjsp.cli import commands
from cpfjsp.cli.terminal import notices_on_stderr, tell
from cpfjsp.cli.wildcards import Commands
from cpfjsp.errors import CpfjspError, InputError
from cpfjsp.examples import example_names
from metaheuristics.core.compiler.waiting import is_compiling

NO_SCHEDULE, BAD_INPUT = 1, 2
_LISTED_FIRST = ("solve", "check", "replan", "dashboard")
_OBJECTS_A_COLLECTION = 100_000  # Python's 700 makes a tenth of the start go to searching modules for garbage


def _fail(message: str, status: int) -> NoReturn:
    tell(message, "Error", "bold red")
    raise typer.Exit(status)


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(**arguments: object) -> None:
        try:
            with notices_on_stderr():
                command(**arguments)
        except (typer.Exit, typer.Abort, typer.BadParameter, BrokenPipeError):
            raise
        except InputError as error:
            _fail(str(error), BAD_INPUT)
        except CpfjspError as error:
            _fail(str(error), NO_SCHEDULE)
        except OSError as error:
            _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), BAD_INPUT)
        except MemoryError:
            _fail("this computer ran out of memory", NO_SCHEDULE)
        except Exception as error:
            if os.environ.get("CPFJSP_DEBUG"):
                raise
            _fail(f"{error!r}. This is a bug in cpfjsp; set CPFJSP_DEBUG=1 to see where.", NO_SCHEDULE)

    return run


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"cpfjsp {cpfjsp.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Production scheduling for flexible job shops with sequence-dependent changeovers."""


def build_app() -> typer.Typer:
    # Plain help starts in a fraction of the time that rich help takes, and never reads text as markup.
    app = typer.Typer(
        cls=Commands,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
        epilog=f"Examples to give as INSTANCE: {', '.join(example_names())}. Try: cpfjsp solve enzyme-plant",
    )
    app.callback()(_root)
    found = sorted(module.name for module in pkgutil.iter_modules(commands.__path__))
    for name in dict.fromkeys([*(name for name in _LISTED_FIRST if name in found), *found]):
        command = import_module(f"{commands.__name__}.{name}").command
        app.command(name.replace("_", "-"))(_guarded(command))
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line. It always ends in `SystemExit`."""
    if arguments is not None:
        build_app()(arguments, prog_name="cpfjsp")
        return
    # From here on the process is the command's own.
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    atexit.register(gc.freeze)  # Python's last collections would take seconds after a large plant
    try:
        build_app()(prog_name="cpfjsp")
    except SystemExit as end:
        if is_compiling():  # what nobody waits for any more, but Python would
            with suppress(OSError):
                sys.stdout.flush()
                sys.stderr.flush()
            os._exit(int(end.code or 0))
        raise
