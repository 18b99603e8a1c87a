"""Ctrl-C and SIGTERM end a solve, whatever it is doing."""

import signal
import subprocess
import sys

import pytest

# The solve says that it has begun, and then either waits for the stop or never heeds it.
SCRIPT = """
import sys, threading
import cpfjsp.api
from cpfjsp import Result
from cpfjsp.cli.main import main

def solve(plant, goal, options, *_):
    print("solving", flush=True)
    while not (options.stop.is_set() and sys.argv[1] == "heeds"):
        threading.Event().wait(0.01)
    return Result(status="unknown", method="hybrid", minimised="makespan", seconds=0)

cpfjsp.api.solve_with = solve
main(["solve", "tiny"])
"""


@pytest.mark.parametrize(
    ("manner", "status", "words"),
    [("heeds", 1, "Stopped early"), ("deaf", 130, "before there was a schedule")],
)
def test_sigterm_before_the_first_schedule(manner, status, words):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", SCRIPT, manner], **pipes) as process:
        try:
            assert process.stdout.readline() == "solving\n"
            process.send_signal(signal.SIGTERM)
            assert words in process.communicate(timeout=120)[1]
            assert process.returncode == status
        finally:
            process.kill()


# The first argument names the place that needs a kernel whose compile never ends.
COMPILES = """
import importlib, sys, threading
from numba.core import event
import cpfjsp.cli.progress, cpfjsp.solvers.engine
from cpfjsp.cli.main import main
from metaheuristics.core.jit import kernel

class Stall(event.Listener):
    def on_start(self, started):
        if "endless" in started.data["qualname"]:
            print("compiling", file=sys.stderr, flush=True)
            threading.Event().wait()

    def on_end(self, _):
        pass

@kernel
def endless():
    return 0

event.register("numba:run_pass", Stall())
module, _, name = sys.argv.pop(1).rpartition(".")
setattr(importlib.import_module("cpfjsp.solvers." + module), name, lambda *_: endless())
cpfjsp.cli.progress._SECONDS_A_LINE = 0
main()
"""


@pytest.mark.parametrize(
    ("place", "command", "status", "words"),
    [
        ("methods.search.Searcher", ["solve", "enzyme-plant", "--method", "search"], 0, "makespan ="),
        ("engine.constructive_plans", ["bottleneck", "tiny"], 130, "before there was a schedule"),
    ],
)
def test_a_compile_shows_progress_and_ctrl_c_does_not_wait_for_it(place, command, status, words):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([sys.executable, "-c", COMPILES, place, *command], **pipes) as process:
        try:
            assert "compiling\n" in process.stdout
            assert any("functions done" in line for line in process.stdout)
            process.send_signal(signal.SIGINT)
            assert process.wait(120) == status
            assert words in process.stdout.read()
        finally:
            process.kill()
