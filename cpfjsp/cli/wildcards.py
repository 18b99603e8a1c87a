"""Takes out of an expanded wildcard what the user cannot see in the folder."""

from pathlib import Path
from typing import Any

from typer.core import TyperGroup


def without_lock_files(arguments: list[str]) -> list[str]:
    """`*.xlsx` also matches `~$week.xlsx`, which Excel keeps beside `week.xlsx` while that is open."""
    paths = [Path(argument) for argument in arguments]
    kinds = {(path.parent, path.suffix) for path in paths if not path.name.startswith("~$")}
    return [
        argument
        for argument, path in zip(arguments, paths, strict=True)
        if not (path.name.startswith("~$") and (path.parent, path.suffix) in kinds and path.is_file())
    ]


class Commands(TyperGroup):
    """On Windows typer expands wildcards itself, and this is the first place that sees the outcome."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return super().parse_args(ctx, without_lock_files(args))
