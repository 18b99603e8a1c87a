"""The process that solves: a job a line on standard input, a record a line on standard output."""

import faulthandler
import functools
import io
import logging
import os
import queue
import signal
import threading
from typing import BinaryIO

from cpfjsp import __version__
from cpfjsp.batch.jobs import NOTICE, Job, Record
from cpfjsp.children import take_pipes
from cpfjsp.errors import CpfjspError
from cpfjsp.model import Instance, Machine, Order, Product, Step
from cpfjsp.solvers import engine
from cpfjsp.solvers.task import Options

_GRACE_SECONDS = 600


@functools.cache
def _warm_up(method: str) -> None:
    """Pay for imports and for starting numba now, so that the first solve has as much time as the rest."""
    plant = Instance(
        machines=(Machine(name="M"),),
        products=(Product(name="P", steps=(Step(durations={"M": 1}),)),),
        orders=(Order(name="O", product="P"),),
    )
    engine.run(plant, "makespan", Options(method, time_limit=0, workers=1))


def solve_job(job: Job) -> Record:
    if job.version != __version__:
        return job.outcome(error=f"the worker has cpfjsp {__version__}, but the batch has {job.version}")
    try:
        _warm_up(job.method)
        options = Options(
            method=job.method,
            seed=job.seed,
            warm_start=job.warm_start,
            parameters=job.parameters,
            **job.settings.model_dump(exclude={"objective"}),
        )
        return job.outcome(engine.run(job.plant(), job.settings.objective, options))
    except CpfjspError as error:
        return job.outcome(error=str(error))
    except Exception as error:
        return job.outcome(error=repr(error))


def _listen(requests: BinaryIO, lines: queue.SimpleQueue[bytes]) -> None:
    """Standard input closes when the batch ends, however it ends, and then this process must end too."""
    for line in requests:
        lines.put(line)
    os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the batch to handle
    requests, pipe = take_pipes()
    answers = io.TextIOWrapper(pipe, encoding="utf-8", line_buffering=True)
    notices = logging.StreamHandler(answers)
    notices.setFormatter(logging.Formatter(f"{NOTICE}%(message)r"))
    logging.getLogger("cpfjsp").addHandler(notices)

    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, lines), daemon=True).start()
    while True:
        job = Job.model_validate_json(lines.get())
        if (limit := job.settings.time_limit) is not None:
            # A solve that hangs would hold its core all night. This ends it even if it holds the GIL.
            faulthandler.dump_traceback_later(min(2 * limit + _GRACE_SECONDS, 1e9), exit=True)
        record = solve_job(job)
        faulthandler.cancel_dump_traceback_later()
        answers.write(record.model_dump_json() + "\n")


if __name__ == "__main__":
    main()
