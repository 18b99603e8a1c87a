"""Starts the processes that solve for a batch or the dashboard, in a way that works on every system."""

import os
import subprocess
import sys
from typing import Any, BinaryIO


def spared_by_ctrl_c() -> dict[str, Any]:
    """Arguments for `Popen`. Ctrl-C is for the parent to handle, and must not reach the child."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"process_group": 0}


def take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """In the child: move the requests and the answers off the standard streams, which libraries touch.

    Solvers print from C++. And on Windows, loading numpy asks about standard input, which waits for as long
    as another thread is reading it (numpy issue 24290).
    """
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    os.dup2(2, 1)
    return requests, answers
