"""The process in which solves run: `python -m cpfjsp.dashboard.worker`.

It reads pickled tasks from standard input and writes pickled (kind, payload) messages to standard
output. When its input closes it ends at once, so it cannot outlive the dashboard, however that ends.
"""

import logging
import os
import pickle
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, BinaryIO, Literal

from cpfjsp.children import take_pipes
from cpfjsp.errors import CpfjspError, UnsupportedError
from metaheuristics.core.compiler.waiting import compile_progress

STOP = "stop"
_SECONDS_A_NOTICE = 0.5
# Between them, these examples and objectives need what most plants need.
_REHEARSALS = (("workshop", "makespan"), ("enzyme-plant", "tardiness"), ("classic", "makespan"))

Kind = Literal["started", "notice", "progress", "study", "preview", "done", "refused", "failed"]


class Channel:
    """What a task has of the dashboard: a flag that asks it to stop, and a way to report."""

    def __init__(self, send: Callable[[Kind, Any], None]) -> None:
        self.send = send
        self.stop = threading.Event()


Task = Callable[[Channel], Any]


class _Outbox(logging.Handler):
    """Sends messages, and the library's notices, from any thread."""

    def __init__(self, stream: BinaryIO) -> None:
        super().__init__(logging.WARNING)
        self._stream, self._writing = stream, threading.Lock()

    def send(self, kind: Kind, payload: object) -> None:
        data = pickle.dumps((kind, payload))
        with self._writing:
            try:
                self._stream.write(data)
                self._stream.flush()
            except OSError:
                os._exit(0)

    def emit(self, record: logging.LogRecord) -> None:
        self.send("notice", record.getMessage())


def _listen(
    requests: BinaryIO, outbox: _Outbox, tasks: SimpleQueue[tuple[bytes, Channel]], arrived: threading.Event
) -> None:
    channel = Channel(outbox.send)
    try:
        while True:
            if (request := pickle.load(requests)) == STOP:
                channel.stop.set()
            else:
                channel = Channel(outbox.send)
                tasks.put((request, channel))
                arrived.set()
    finally:
        os._exit(0)


def _warm_up(needed: threading.Event) -> None:
    """Load or compile the search while the planner is still choosing a plant, until a task arrives."""
    from cpfjsp.api import solve
    from cpfjsp.examples import example_path
    from cpfjsp.formats import read

    for name, objective in _REHEARSALS:
        if not needed.is_set():
            solve(read(example_path(name)), objective, time_limit=0.3, workers=2, stop=needed)


def _report_compiling(outbox: _Outbox, arrived: threading.Event) -> None:
    arrived.wait()  # until then nobody reads the pipe
    shown = None
    while True:
        if (progress := compile_progress()) != shown:
            outbox.send("notice", shown := progress)
        time.sleep(_SECONDS_A_NOTICE)


def _perform(task: bytes, channel: Channel) -> None:
    channel.send("started", None)
    try:
        channel.send("done", pickle.loads(task)(channel))
    except UnsupportedError as error:
        channel.send("refused", str(error))
    except CpfjspError as error:
        channel.send("failed", str(error))
    except MemoryError:
        channel.send("failed", "This computer ran out of memory. The recommended method needs the least.")
    except Exception as error:
        traceback.print_exc()
        channel.send("failed", f"The solver met an error that is a bug in cpfjsp: {error!r}")


def main() -> None:
    if hasattr(os, "nice"):
        os.nice(5)  # a solve keeps every core busy, and the page must still answer
    requests, answers = take_pipes()
    outbox = _Outbox(answers)
    logging.getLogger("cpfjsp").addHandler(outbox)
    tasks: SimpleQueue[tuple[bytes, Channel]] = SimpleQueue()
    arrived = threading.Event()
    threading.Thread(target=_listen, args=(requests, outbox, tasks, arrived), daemon=True).start()
    threading.Thread(target=_report_compiling, args=(outbox, arrived), daemon=True).start()
    with suppress(Exception):  # if something is wrong, the first real task will say what
        _warm_up(arrived)
    while True:
        _perform(*tasks.get())


if __name__ == "__main__":
    main()
