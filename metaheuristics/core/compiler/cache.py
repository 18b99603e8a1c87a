"""Keeps compiled kernels on disk. Whatever goes wrong with that costs a compile, and never the solve."""

import functools
import hashlib
import logging
import os
import pickle
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_PACKAGE = Path(__file__).parents[2]
_NAME_LENGTH = 16
_SEAL_BYTES = 32  # of the SHA-256 in front of a file's content
_CLAIM = "used-by-"  # a file in a version's folder for each installed copy that runs that version
_UNCLAIMED_SECONDS = 30 * 86_400  # version 0.1.0 leaves no claim, so its folder stays while it is read

_log = logging.getLogger("cpfjsp")


def _short_hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:_NAME_LENGTH]


def _version() -> str:
    """Of all the sources, since a kernel holds the code of its callees."""
    sources = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py"))))
    return _short_hash(
        sources.digest(), numba.__version__, llvmlite.__version__, sys.implementation.cache_tag
    )


# Taken now: the files may be upgraded under a program that goes on running the old code.
_VERSION = _version()


def _roots() -> Iterator[Path]:
    for chosen in filter(None, (numba.config.CACHE_DIR, os.environ.get("XDG_CACHE_HOME"))):
        yield Path(chosen, "cpfjsp")
    with suppress(RuntimeError, OSError):  # a service may have no home
        yield platformdirs.user_cache_path("cpfjsp", appauthor=False)
    yield _PACKAGE / "__pycache__" / "cpfjsp"


@functools.cache
def folders() -> list[Path]:
    """This version's folders. Each is read, and the first that takes a file is written."""
    return [root / _VERSION for root in _roots()]


@functools.cache
def _warn_once(message: str) -> None:
    _log.warning(message)


@functools.cache
def _claim(folder: Path) -> None:
    """Mark the folder as in use by this copy, and clear out the versions that no copy uses any more."""
    own = _CLAIM + _short_hash(sys.prefix, str(_PACKAGE))
    with suppress(OSError):
        if not (folder / own).exists():
            _write(folder / own, os.fsencode(f"{sys.prefix}\n{_PACKAGE}"))
        for other in folder.parent.iterdir():
            if other != folder and re.fullmatch(f"[0-9a-f]{{{_NAME_LENGTH}}}", other.name):
                with suppress(OSError):
                    _leave(other, own)


def _leave(folder: Path, own: str) -> None:
    claims = list(folder.glob(f"{_CLAIM}*"))
    if any(claim.name != own and _is_installed(claim) for claim in claims):
        (folder / own).unlink(missing_ok=True)
    elif claims or time.time() - _last_use(folder) > _UNCLAIMED_SECONDS:
        shutil.rmtree(folder, ignore_errors=True)


def _is_installed(claim: Path) -> bool:
    return all(Path(os.fsdecode(line)).exists() for line in claim.read_bytes().splitlines())


def _last_use(folder: Path) -> float:
    files = (path.stat() for path in folder.rglob("*") if path.is_file())
    return max([folder.stat().st_mtime, *(max(own.st_atime, own.st_mtime) for own in files)])


def _write(path: Path, content: bytes) -> None:
    """Whole or not at all, since other processes may be reading."""
    draft = path.with_name(f"draft-{os.urandom(8).hex()}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


class SealedCache(NullCache):
    """One file for each kernel and signature. Machine code is run only if it matches its checksum."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def _name(self, signature: Any, context: Any) -> str:
        function, processor = self._function, context.codegen().magic_tuple()
        key = _short_hash(function.__module__, function.__qualname__, str(signature), processor)
        return f"{function.__name__}-{key}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = self._name(signature, context)
        for folder in folders():
            try:
                data = (folder / name).read_bytes()
            except OSError:
                continue
            seal, content = data[:_SEAL_BYTES], data[_SEAL_BYTES:]
            if seal == hashlib.sha256(name.encode() + content).digest():
                _claim(folder)
                # Numba's own cache first loads all that a compile needs, which takes a third of a second.
                if b"NRT_" in content:
                    rtsys.initialize(context)
                return CompileResult._rebuild(context, *pickle.loads(content))
            _warn_once(f"The compiled search in {folder} is damaged. That part is compiled again.")
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        name, content = self._name(signature, compiled.target_context), dumps(compiled._reduce())
        causes = []
        for folder in folders():
            try:
                folder.mkdir(parents=True, exist_ok=True)
                _claim(folder)
                _write(folder / name, hashlib.sha256(name.encode() + content).digest() + content)
                return
            except OSError as error:
                causes.append(f"{folder.parent}: {error.strerror}")
        _warn_once(
            f"The compiled search cannot be kept ({causes[0]}), so the next start compiles it again. "
            "Make room there, or set NUMBA_CACHE_DIR to another folder."
        )
