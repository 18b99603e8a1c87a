"""SIGTERM ends a solve, whatever it is doing."""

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
