"""The cache, the wait and the bundles, on kernels that compile in a moment."""

import errno
import os
import threading
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from numba.core import event

from metaheuristics.core.compiler import cache, waiting
from metaheuristics.core.jit import inlined, inner, kernel

NUMBERS = np.arange(5)
PATIENCE_SECONDS = 120


def total(numbers):
    result = 0
    for number in numbers:
        result += number
    return result


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    folder = tmp_path / "cpfjsp" / ("a" * 16)
    monkeypatch.setattr(cache, "folders", lambda: [folder])
    cache._warn_once.cache_clear()
    return folder


def compiles():
    """Whether a new start of the program has to compile."""
    cache._claim.cache_clear()
    fresh = kernel(total)
    assert fresh(NUMBERS) == 10
    return bool(fresh.stats.cache_misses)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2],
        lambda data: b"",
        lambda data: data[:512] + bytes(1024) + data[1536:],
    ],
    ids=["cut off", "emptied", "zeroed block"],
)
def test_a_damaged_file_is_compiled_again_and_replaced(folder, damage, caplog):
    assert compiles() and not compiles()
    [file] = folder.glob("total-*")
    file.write_bytes(damage(file.read_bytes()))
    assert compiles() and not compiles()
    assert f"{folder} is damaged" in caplog.text


def test_a_full_disk_costs_only_the_cache(folder, monkeypatch, caplog):
    def fill(path, _):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", fill)
        assert compiles() and compiles()
    assert caplog.text.count("No space left on device") == 1
    assert not list(folder.iterdir())
    assert compiles() and not compiles()


def test_the_next_folder_serves_where_the_first_cannot_be_made(tmp_path, folder, monkeypatch):
    (tmp_path / "a file").touch()
    monkeypatch.setattr(cache, "folders", lambda: [tmp_path / "a file" / "below", folder])
    assert compiles() and not compiles()


@pytest.mark.parametrize(
    ("system", "place"),
    [("windows.Windows", "Local/cpfjsp/Cache"), ("macos.MacOS", "Library/Caches/cpfjsp")],
)
def test_the_cache_lies_where_the_platform_wants_it(system, place, tmp_path, monkeypatch):
    module, _, name = system.partition(".")
    dirs = getattr(pytest.importorskip(f"platformdirs.{module}"), name)
    monkeypatch.setattr("platformdirs.PlatformDirs", dirs)
    monkeypatch.setattr("platformdirs.windows.get_win_folder", lambda _: str(tmp_path / "Local"))
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    assert next(cache._roots()) == tmp_path / place


def test_a_version_is_cleared_out_once_no_installed_copy_uses_it(tmp_path, folder, monkeypatch):
    def run(copy, version):
        (tmp_path / copy).mkdir(exist_ok=True)
        monkeypatch.setattr(cache, "_PACKAGE", tmp_path / copy)
        monkeypatch.setattr(cache, "folders", lambda: [folder.with_name(16 * version)])
        compiles()
        return "".join(sorted(own.name[0] for own in folder.parent.iterdir()))

    assert run("one", "a") == run("two", "a") == "a"
    assert run("one", "b") == "ab"
    assert run("two", "c") == "bc"
    (tmp_path / "one").rmdir()
    assert run("two", "c") == "c"


def test_a_folder_without_claims_stays_while_it_is_read(folder):
    for name, days_since_read in (("b" * 16, 2), ("c" * 16, 40), ("not ours", 40)):
        file = folder.with_name(name) / "code.nbc"
        file.parent.mkdir(parents=True)
        file.touch()
        for path in file, file.parent:
            os.utime(path, (time.time() - days_since_read * 86_400, 0))
    compiles()
    assert {own.name for own in folder.parent.iterdir()} == {"a" * 16, "b" * 16, "not ours"}


class Inside(NamedTuple):
    is_on: bool
    rows: np.ndarray


class Outside(NamedTuple):
    factor: float
    inside: Inside
    pair: tuple[int, int]
    table: np.ndarray


@inlined
def _weight(inside, row):
    return inside.rows[row].weight if inside.is_on else 0


@inner
def _fill(outside):
    for row in range(len(outside.inside.rows)):
        outside.table[row, outside.pair[1]] = outside.factor * _weight(outside.inside, row)


def fill(outside):
    _fill(outside)


def test_a_kernel_reads_every_kind_of_field_and_sees_each_calls_values():
    rows, compiled = np.array([(7, 2), (8, 4)], [("name", np.int64), ("weight", np.int64)]), kernel(fill)
    for factor, is_on, column in ((1.5, True, [3, 6]), (2.0, True, [4, 8]), (2.0, False, [0, 0])):
        table = np.ones((2, 4))[:, ::2]
        compiled(Outside(factor, Inside(is_on, rows), (0, 1), table))
        assert table.T.tolist() == [[1, 1], column]
    assert len(compiled.signatures) == 1
    with pytest.raises(TypeError, match="only a kernel"):
        _fill(None)


class Stall(event.Listener):
    """Holds the compiler up, as LLVM does."""

    def __init__(self):
        self.reached, self.released = threading.Event(), threading.Event()

    def on_start(self, _):
        self.reached.set()
        assert self.released.wait(PATIENCE_SECONDS)

    def on_end(self, _):
        pass


def test_a_wait_can_be_given_up_and_the_kernel_still_compiles_later():
    callee = inner(total)
    caller, stall = kernel(lambda numbers: callee(numbers)), Stall()
    with event.install_listener("numba:run_pass", stall):
        try:
            with waiting.skipped_when(stall.reached.is_set):
                caller(NUMBERS)
                pytest.fail("it waited")
            assert "functions done" in waiting.compile_progress()
        finally:
            stall.released.set()
        for thread in threading.enumerate():
            if thread.name == "cpfjsp-compiler":
                thread.join()
    assert waiting.compile_progress() is None and not callee.signatures
    assert caller(NUMBERS) == 10
