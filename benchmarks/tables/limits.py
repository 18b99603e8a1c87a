"""The largest inputs: whether a solve keeps its time limit, what it takes, and how soon it stops."""

import signal
import subprocess
import time
from pathlib import Path

from benchmarks.bench import COMMAND, Bench, BenchmarkError, Table, label, number, shown, step_count, worst
from cpfjsp.formats import limits as files
from cpfjsp.model.ticks.grid import FINEST
from cpfjsp.model.ticks.rota import YEARS
from cpfjsp.model.values import MAX_VALUE
from cpfjsp.solvers.encoding.changeovers import MOST_CHANGEOVER_CELLS
from cpfjsp.solvers.methods.milp.method import MOST_PAIRS
from cpfjsp.solvers.methods.table import METHODS

_JOB_SHOP = "jobshop/dct-short-1000-100000-2.txt"
_SHORT_LIMIT = 3
_SIGNAL_AFTER = (3, 12)  # seconds from the command's start: while it reads or prepares, and while it searches
_PATIENCE_SECONDS = 60


def largest(bench: Bench) -> Table:
    yield (
        *("instance", "steps", "limit, s", "returned after, s", "peak MB", "makespan"),
        *("Ctrl-C to exit, s", "SIGTERM to exit, s"),
    )
    for name, seconds in (
        ("to-order", _SHORT_LIMIT),
        ("huge-to-order", _SHORT_LIMIT),
        (_JOB_SHOP, _SHORT_LIMIT),
        (_JOB_SHOP, 30),
    ):
        rows = bench.rows(name, "makespan", seconds, checker=None)
        kinds = (signal.SIGINT, signal.SIGTERM)
        stops = [_slowest_stop(bench, name, kind) if seconds == _SHORT_LIMIT else "" for kind in kinds]
        costs = worst(rows, "seconds", ".1f"), worst(rows, "peak_mb", ".0f")
        yield label(name), number(step_count(bench.read(name))), seconds, *costs, shown(rows), *stops


def _slowest_stop(bench: Bench, name: str, kind: signal.Signals) -> str:
    stops = (seconds_to_stop(bench.path(name), kind, after * bench.scale) for after in _SIGNAL_AFTER)
    slowest = max((seconds for seconds in stops if seconds is not None), default=None)
    if slowest is None:
        return "solved before"
    return f"{slowest:.1f}" if slowest < _PATIENCE_SECONDS else f"over {_PATIENCE_SECONDS}"


def seconds_to_stop(path: Path, kind: signal.Signals, after: float) -> float | None:
    """From a signal to the exit of `cpfjsp solve`. None if the solve had ended by itself."""
    with subprocess.Popen(
        [*COMMAND, "solve", str(path), "--time-limit", "600"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        try:
            if _has_ended(process, after):
                if process.returncode:
                    raise BenchmarkError(f"`cpfjsp solve {path.name}` exited with {process.returncode}")
                return None
            began = time.monotonic()
            process.send_signal(kind)
            _has_ended(process, _PATIENCE_SECONDS)
            return time.monotonic() - began
        finally:
            process.kill()


def _has_ended(process: subprocess.Popen[bytes], seconds: float) -> bool:
    try:
        process.wait(seconds)
    except subprocess.TimeoutExpired:
        return False
    return True


def punctuality(bench: Bench) -> Table:
    yield "method", "limit, s", "returned after, s", "makespan"
    for method in METHODS:
        rows = bench.rows("large", "makespan", _SHORT_LIMIT, methods=[method])
        yield f"`{method}`", _SHORT_LIMIT, worst(rows, "seconds", ".1f"), shown(rows)


def limits(_: Bench) -> Table:
    """Nothing is measured: these are the product's own constants."""

    def megabytes(size: int) -> str:
        return f"{size // files.MEGABYTE} MB"

    refused = "refused"
    yield "what", "at most", "beyond that"
    yield (
        "a file",
        f"{megabytes(files.FILE_BYTES)}; {megabytes(files.PYTHON_FILE_BYTES)} for a Python file",
        refused,
    )
    yield (
        "a zip file or workbook, unpacked",
        f"{megabytes(files.UNPACKED_BYTES)} in {files.ARCHIVE_ENTRIES:,} entries",
        refused,
    )
    yield "a table", f"{files.ROWS:,} rows and {files.CELLS:,} cells", refused
    yield "a plant in a file", f"{files.STEPS:,} steps and {files.MACHINES:,} machines", refused
    yield "a name in a table", f"{files.NAME_LENGTH:,} characters", refused
    yield "nesting in JSON", f"{files.NESTING} levels", refused
    yield "a time, quantity or weight", f"{MAX_VALUE:,}", refused
    yield (
        "the time grid",
        f"{FINEST:,} ticks a unit, and fewer in a very long plan",
        "times are rounded to `resolution`, with a note",
    )
    yield "shifts and holidays", f"{YEARS} years from `start`", "nothing is on shift"
    yield (
        "changeover tables",
        f"{MOST_CHANGEOVER_CELLS:,} cells, for products that the rows tell apart",
        refused,
    )
    yield (
        "`milp`",
        f"{MOST_PAIRS:,} pairs of steps that can share a machine",
        "a constructive schedule, with a note",
    )
