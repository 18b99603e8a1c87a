"""`cpfjsp dashboard`."""

from pathlib import Path
from typing import Annotated

import typer

from cpfjsp.cli import options
from cpfjsp.cli.terminal import say, tell
from cpfjsp.examples import path_or_example


def command(
    instance: Annotated[
        Path | None, typer.Argument(metavar="[INSTANCE]", help="A plant or an example's name to start with.")
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=65535, help="The first free one from 8501 by default."),
    ] = None,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen. 0.0.0.0 lets other computers in.")
    ] = "127.0.0.1",
    browser: Annotated[bool, typer.Option(help="Open the dashboard in the web browser.")] = True,
    time_zero: options.StartOption = None,
) -> None:
    """Plan in the web browser: edit a plant, solve it, and ask "what if?"."""
    from cpfjsp.dashboard.launch import free_port, is_loopback, serve

    if instance is not None:
        options.read_instance(instance, time_zero)  # bad input is refused here, as by every other command
        instance = path_or_example(instance).resolve()
    port = free_port(host, port)
    if not is_loopback(host):
        tell("the dashboard has no password. Everyone who can reach this computer can use it", "Warning")
    serve(
        instance,
        host,
        port,
        browser,
        lambda address: say(f"The dashboard is at {address} (Ctrl-C ends it)"),
        time_zero,
    )
