"""Windows and macOS, as stand-ins that behave as their documentation and bug reports say."""

import errno
import io
import os
import pickle
import socket
import subprocess
import sys
import tomllib
from pathlib import Path
from types import ModuleType, SimpleNamespace

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

import cpfjsp
from cpfjsp.batch import processes
from cpfjsp.cli.terminal import say, say_table, tell
from cpfjsp.cp import size
from cpfjsp.dashboard import jobs
from cpfjsp.dashboard.launch import free_port

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
HOST = "127.0.0.1"

# On Windows, loading a library asks about standard input, and waits if that is a pipe which a thread reads.
LOADS_A_LIBRARY = """
import importlib, os, stat, sys, threading

def start(thread):
    os._exit(3 if stat.S_ISFIFO(os.fstat(0).st_mode) else 0)

threading.Thread.start = start
importlib.import_module(sys.argv[1]).main()
"""


@pytest.mark.parametrize("worker", ["cpfjsp.dashboard.worker", "cpfjsp.batch.worker"])
def test_no_thread_of_a_worker_waits_on_standard_input(worker):
    run = subprocess.run([sys.executable, "-c", LOADS_A_LIBRARY, worker], input=pickle.dumps(None))
    assert run.returncode == 0


@pytest.mark.parametrize("start", [jobs.Worker, processes._Process])
def test_ctrl_c_does_not_reach_a_worker_on_windows(start, monkeypatch):
    new_group = 0x200

    def popen(_, creationflags=0, **ignored_there):
        return SimpleNamespace(gets_ctrl_c=not creationflags & new_group)

    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", new_group, raising=False)
    monkeypatch.setattr(subprocess, "Popen", popen)
    monkeypatch.setattr("tempfile.TemporaryFile", io.BytesIO)
    monkeypatch.setattr(sys, "platform", "win32")
    worker = start()
    assert not (worker.process if start is jobs.Worker else worker.child).gets_ctrl_c


def test_memory_is_known_without_sysconf(monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=64e9))
    monkeypatch.delattr(os, "sysconf")
    monkeypatch.setattr(size, "model_size", lambda shop: 1_000_000)  # 12 GB
    assert size.why_too_large(None, seconds=3600) is None
    assert "memory" in size.why_too_large(None, seconds=3600, threads=8)


@pytest.fixture
def reserved(monkeypatch):
    ports, create_server = set(), socket.create_server

    def refusing(address, **options):
        if address[1] in ports:
            raise OSError(errno.EACCES, "An attempt was made to access a socket in a forbidden way")
        return create_server(address, **options)

    monkeypatch.setattr(socket, "create_server", refusing)
    return ports


@pytest.mark.parametrize("block", [range(8450, 8550), range(8500, 8700)])
def test_reserved_ports_are_passed_over(reserved, block):
    reserved.update(block)
    assert free_port(HOST, None) not in (0, *block)


def test_a_reserved_port_that_was_asked_for_is_refused_with_the_remedy(reserved):
    reserved.add(8501)
    with pytest.raises(cpfjsp.InputError, match=r"8501 is reserved.*--port"):
        free_port(HOST, 8501)


class OldConsole(io.StringIO):
    """It shows escape codes as they are, and takes styles through calls."""

    def isatty(self):
        return True

    def fileno(self):
        return 1

    def write_text(self, text):
        self.write(text)

    def write_styled(self, text, style):
        self.write(text)


@pytest.mark.parametrize(
    "show", [lambda: say("name", "bold"), lambda: tell("name", "Note"), lambda: say_table(["name"], [[1]])]
)
def test_an_old_console_gets_no_escape_codes(monkeypatch, show):
    screen, api = OldConsole(), ModuleType("rich._win32_console")
    api.LegacyWindowsTerm, api.WindowsCoordinates = lambda file: file, None
    monkeypatch.setitem(sys.modules, api.__name__, api)
    monkeypatch.setattr("rich.console.WINDOWS", True)
    monkeypatch.setattr("rich.console.detect_legacy_windows", lambda: True)
    monkeypatch.setenv("TERM", "")
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setattr(sys, "stdout", screen)
    monkeypatch.setattr(sys, "stderr", screen)
    show()
    assert "name" in screen.getvalue() and "\x1b" not in screen.getvalue()


LOADS_THE_SOLVER = """
import importlib, sys
importlib.import_module(sys.argv[1])
import cpfjsp.solvers.methods.hybrid
assert "ortools.sat.python.cp_model_helper" in sys.modules
assert not {"pandas", "pyarrow"} & set(sys.modules)

import pandas
from ortools.sat.python import cp_model
assert isinstance(cp_model.CpModel().new_bool_var_series("x", pandas.Index([1, 2])), pandas.Series)
"""


@pytest.mark.parametrize("entry", ["cpfjsp.api", "cpfjsp.batch.worker"])
def test_or_tools_is_loaded_before_pyarrow_and_still_serves_pandas(entry):
    subprocess.run([sys.executable, "-c", LOADS_THE_SOLVER, entry], check=True)


@pytest.mark.parametrize(("last", "threads"), [("pyarrow.lib", 2), ("ortools.sat.python.cp_model_helper", 1)])
def test_cp_sat_has_one_thread_on_macos_if_the_caller_loaded_pyarrow_first(monkeypatch, last, threads):
    import pyarrow  # noqa: F401

    from cpfjsp.solvers.methods import cpsat

    asked = []
    monkeypatch.setattr(cpsat, "solve_exactly", lambda worker, seconds, count: asked.append(count))
    modules = dict(sys.modules)
    modules[last] = modules.pop(last)
    monkeypatch.setattr("cpfjsp.cp.library.sys", SimpleNamespace(platform="darwin", modules=modules))
    plant = cpfjsp.read(cpfjsp.example_path("tiny"))
    result = cpfjsp.solve(plant, method="cpsat", workers=2, time_limit=None, iterations=1)
    assert asked == [threads]
    assert any("pyarrow" in note for note in result.notes) == (threads == 1)


def test_the_requirements_leave_out_what_has_no_wheel():
    assert list(SpecifierSet(PROJECT["requires-python"]).filter(["3.11", "3.14", "3.15"])) == ["3.11", "3.14"]
    intel_mac = {"sys_platform": "darwin", "platform_machine": "x86_64"}
    numba = SpecifierSet()
    for wanted in map(Requirement, PROJECT["dependencies"]):
        if wanted.name == "numba" and (not wanted.marker or wanted.marker.evaluate(intel_mac)):
            numba &= wanted.specifier
    assert list(numba.filter(["0.62.1", "0.63.0"])) == ["0.62.1"]
