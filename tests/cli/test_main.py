import subprocess
import sys

import pytest

import cpfjsp


def test_version(cli):
    assert cli("--version") == (0, f"cpfjsp {cpfjsp.__version__}\n", "")


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "cpfjsp", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {
        "numpy",
        "numba",
        "ortools",
        "pydantic",
        "plotly",
        "streamlit",
        "networkx",
        "openpyxl",
    }
    assert all(name in run.stdout for name in ("solve", "check", "batch", "generate", "enzyme-plant"))


def test_the_shell_completes_methods(cli, monkeypatch):
    monkeypatch.setenv("_CPFJSP_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", "cpfjsp solve tiny --method an")
    monkeypatch.setenv("COMP_CWORD", "4")
    assert cli().out.split() == ["annealing", "ants"]


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (PermissionError(13, "Permission denied", "plant.xlsx"), 2, "plant.xlsx: Permission denied"),
        (cpfjsp.SolverError("it broke"), 1, "it broke"),
        (KeyError("surprise"), 1, "This is a bug"),
    ],
)
def test_no_error_ends_in_a_traceback(cli, monkeypatch, error, status, words):
    def fail(*_):
        raise error

    monkeypatch.delenv("CPFJSP_DEBUG")
    monkeypatch.setattr("cpfjsp.cli.options.read_instance", fail)
    run = cli("solve", "tiny")
    assert run.status == status
    assert words in run.err


LOADED = """
import gc, sys
from cpfjsp.cli.main import main
from numba.core.dispatcher import Dispatcher
try:
    main(["solve", "tiny", "--workers", "2", "--iterations", "400"])
finally:
    print(*sys.modules, file=sys.stderr)
    functions = [own for own in gc.get_objects() if isinstance(own, Dispatcher)]
    print(*{own.py_func.__module__ for own in functions if own.signatures})
"""


def test_a_tiny_plant_loads_and_compiles_only_what_it_needs():
    run = subprocess.run([sys.executable, "-c", LOADED], capture_output=True, text=True, check=True)
    assert not set(run.stderr.split()) & {"pandas", "pyarrow", "networkx", "openpyxl", "plotly"}
    compiled = {
        name.split(".")[1] for name in run.stdout.splitlines()[-1].split() if "metaheuristics" in name
    }
    assert compiled == {"core", "construct"}
