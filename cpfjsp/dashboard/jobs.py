"""Runs a task in a worker process and gathers what it reports, without ever blocking the page."""

import os
import pickle
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import cpfjsp
from cpfjsp.analysis.progress import StudyProgress
from cpfjsp.children import spared_by_ctrl_c
from cpfjsp.dashboard.worker import STOP, Kind, Task
from cpfjsp.model import Progress, Result

_STOP_GRACE_SECONDS = 8
_CRASHED = "The solver's process ended unexpectedly, perhaps for lack of memory. Your work is safe."


class Worker:
    """The dashboard's end of one worker process."""

    def __init__(self) -> None:
        # The worker must import this very copy of the package, installed or not.
        paths = [str(Path(cpfjsp.__file__).parent.parent), os.environ.get("PYTHONPATH")]
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "cpfjsp.dashboard.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, paths))},
            **spared_by_ctrl_c(),
        )

    def send(self, request: object) -> None:
        """A worker that has died is noticed by `receive`."""
        assert self.process.stdin is not None
        with suppress(OSError, ValueError):
            self.process.stdin.write(pickle.dumps(request))
            self.process.stdin.flush()

    def receive(self) -> tuple[Kind, Any] | None:
        """The next message, or None once the process has ended."""
        assert self.process.stdout is not None
        try:
            return pickle.load(self.process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            return None

    def close(self) -> None:
        self.process.kill()
        with suppress(OSError), self.process:  # closes the pipes and waits
            pass


class Pool:
    """Keeps one warm worker for whichever tab solves next. Tabs that solve at once get one each."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._spare: Worker | None = None
        self._busy = 0

    def prepare(self) -> None:
        """Start the spare, unless its warming up would take cores from a solve."""
        with self._lock:
            if not self._busy:
                self._spare = self._ready()

    def take(self) -> Worker:
        with self._lock:
            worker, self._spare = self._ready(), None
            self._busy += 1
            return worker

    def give_back(self, worker: Worker, reusable: bool) -> None:
        with self._lock:
            self._busy -= 1
            if reusable and self._spare is None:
                self._spare = worker
            else:
                worker.close()

    def close(self) -> None:
        with self._lock:
            if self._spare is not None:
                self._spare.close()
            self._spare = None

    def _ready(self) -> Worker:
        if self._spare is not None and self._spare.process.poll() is not None:
            self._spare.close()
            self._spare = None
        return self._spare or Worker()


class Job:
    """A task under way. Once `finished` is set it has an `outcome`, an `error`, or (if cut off) neither."""

    def __init__(self, pool: Pool, task: Task) -> None:
        self.histories: dict[str, list[Progress]] = {}
        self.study: StudyProgress | None = None
        self.preview: Result | None = None  # the best schedule so far
        self.notice: str | None = None
        self.outcome: Any = None
        self.error: str | None = None
        self.is_refused = False  # the error is no failure: the task cannot honour a rule or a size
        self.stopping = False
        self.showable, self.finished = threading.Event(), threading.Event()
        self._started: float | None = None
        self._sent = threading.Event()
        self._owning = threading.Lock()  # so that a late stop never reaches the worker's next job
        self._pool, self.worker = pool, pool.take()
        threading.Thread(target=self._follow, args=(pickle.dumps(task),), daemon=True).start()

    @property
    def seconds(self) -> float | None:
        """How long the task has run, or None while its worker is getting ready."""
        return None if self._started is None else time.monotonic() - self._started

    def stop(self) -> None:
        """Ask the task to end with what it has. One that does not answer is killed."""
        if not self.stopping:
            self.stopping = True
            threading.Thread(target=self._stop, daemon=True).start()

    def _stop(self) -> None:
        self._sent.wait()
        with self._owning:
            if not self.finished.is_set():
                self.worker.send(STOP)
        self.finished.wait(_STOP_GRACE_SECONDS)
        with self._owning:
            if not self.finished.is_set():
                self.worker.process.kill()

    def _follow(self, task: bytes) -> None:
        answered = False
        try:
            self.worker.send(task)
            self._sent.set()
            while not answered and (message := self.worker.receive()) is not None:
                self._note(*message)
                answered = message[0] in ("done", "refused", "failed")
        finally:
            if not answered and not self.stopping:
                self.error = _CRASHED
            with self._owning:
                self._pool.give_back(self.worker, reusable=answered)
                self.finished.set()
            self.showable.set()

    def _note(self, kind: Kind, payload: Any) -> None:
        match kind:
            case "started":
                self._started, self.notice = time.monotonic(), None
            case "notice":
                self.notice = payload
            case "progress":
                label, progress = payload
                # A new mapping, because the page may be reading the old one.
                self.histories = {**self.histories, label: [*self.histories.get(label, ()), progress]}
            case "study":
                self.study = payload
            case "preview":
                self.preview = payload
                self.showable.set()
            case "done":
                self.outcome = payload
            case "refused" | "failed":
                self.error, self.is_refused = payload, kind == "refused"
