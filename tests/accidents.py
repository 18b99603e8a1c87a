"""Stand-ins for what a planner's computer does to files."""

import errno
import io
import os
from contextlib import contextmanager
from pathlib import Path

import pytest


@contextmanager
def open_in_excel(*paths):
    """On Windows, Excel shares a file for reading only: it cannot be written, replaced or deleted."""
    held = {os.path.realpath(path) for path in paths}

    def refuse(*files):
        for file in files:
            if isinstance(file, str | os.PathLike) and os.path.realpath(file) in held:
                raise PermissionError(errno.EACCES, "Permission denied", str(file))

    def guarded(function):
        def call(*files, **options):
            refuse(*files)
            return function(*files, **options)

        return call

    def open_(file, mode="r", *arguments, real=io.open, **options):
        if set(mode) & set("wxa+"):
            refuse(file)
        return real(file, mode, *arguments, **options)

    assert all(Path(path).is_file() for path in paths)
    with pytest.MonkeyPatch.context() as patch:
        for name in ("replace", "rename", "unlink", "remove"):
            patch.setattr(os, name, guarded(getattr(os, name)))
        patch.setattr(io, "open", open_)
        yield
