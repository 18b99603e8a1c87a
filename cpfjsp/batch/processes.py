"""Runs jobs in processes of their own, so that a crash costs one row and not the batch."""

import ast
import logging
import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import cpfjsp
from cpfjsp.batch.jobs import NOTICE, Job, Record
from cpfjsp.children import spared_by_ctrl_c

POLL_SECONDS = 0.1

# The libraries' own thread pools would be busy on top of the solve's workers.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_START = "import sys; sys.path.append(sys.argv[1]); from cpfjsp.batch.worker import main; main()"

_log = logging.getLogger("cpfjsp")


class Pool:
    """`size` worker processes, started when needed and kept, since starting one takes a second or two.

    They are plain subprocesses: `multiprocessing` would run the caller's script again, and a Dask
    worker may not use it at all.
    """

    def __init__(self, size: int) -> None:
        self._idle: queue.LifoQueue[_Process | None] = queue.LifoQueue()
        for _ in range(size):
            self._idle.put(None)
        self._running: set[_Process] = set()
        self._lock, self._closed = threading.Lock(), False
        self._announced: set[str] = set()

    def solve(self, job: Job) -> Record:
        """Wait for a free process and then for its answer. Any thread may call this."""
        process = self._idle.get()
        try:
            with self._lock:
                if self._closed:
                    return job.outcome(error="the batch was stopped")
                if process is None or not process.alive:
                    self._retire(process)
                    process = _Process()
                    self._running.add(process)
            for line in process.ask(job):
                if not line.startswith(NOTICE):
                    return Record.model_validate_json(line)
                self._announce(ast.literal_eval(line.removeprefix(NOTICE)))
            return job.outcome(error=process.cause_of_death())
        finally:
            self._idle.put(process)

    def _announce(self, notice: str) -> None:
        if notice not in self._announced:
            self._announced.add(notice)
            _log.warning(notice)

    def _retire(self, process: "_Process | None") -> None:
        if process is not None:
            self._running.discard(process)
            process.release()

    def kill(self) -> None:
        """End every solve at once, and start no more."""
        with self._lock:
            self._closed = True
            for process in self._running:
                process.child.kill()

    def release(self) -> None:
        """After `kill`, when no thread is in `solve` any more."""
        for process in list(self._running):
            self._retire(process)


class _Process:
    def __init__(self) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - closed by `release`
        self.child = subprocess.Popen(
            # -P keeps instance files such as `random.py` in the working folder from being imported.
            [sys.executable, "-P", "-c", _START, Path(cpfjsp.__file__).parent.parent],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env={**os.environ, **_ONE_THREAD},
            encoding="utf-8",
            **spared_by_ctrl_c(),
        )

    @property
    def alive(self) -> bool:
        return self.child.poll() is None

    def ask(self, job: Job) -> Iterator[str]:
        """The whole lines that the process answers, until it dies."""
        assert self.child.stdin and self.child.stdout
        with suppress(OSError):
            print(job.model_dump_json(), file=self.child.stdin, flush=True)
            while (line := self.child.stdout.readline()).endswith("\n"):
                yield line

    def cause_of_death(self) -> str:
        status = self.child.wait()
        cause = f"exit status {status}" if status >= 0 else signal.strsignal(-status)
        self._errors.seek(0)
        output = self._errors.read().decode(errors="replace").strip()
        if "Timeout (" in output:
            return "the solve ran far past its time limit and was ended"
        last_words = output.rpartition("\n")[2][:300]
        return f"the solve's process crashed ({cause}){last_words and ': '}{last_words}"

    def release(self) -> None:
        with suppress(OSError), self._errors, self.child:
            self.child.kill()


def solve_here(jobs: Sequence[Job], at_once: int) -> Iterator[Record | None]:
    """Records as they finish, and None while none does. Closing the iterator ends the solves."""
    pool, threads = Pool(at_once), ThreadPoolExecutor(at_once, "cpfjsp-batch")
    finished: queue.SimpleQueue[Future[Record]] = queue.SimpleQueue()
    try:
        for job in jobs:
            threads.submit(pool.solve, job).add_done_callback(finished.put)
        left = len(jobs)
        while left:
            try:
                yield finished.get(timeout=POLL_SECONDS).result()
                left -= 1
            except queue.Empty:
                yield None
    finally:
        pool.kill()
        threads.shutdown(cancel_futures=True)
        pool.release()
