"""Gets bytes from and onto the disk, and words the system's errors."""

import contextlib
import errno
import io
import itertools
import logging
import os
import re
import secrets
import shutil
import time
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats import limits
from cpfjsp.formats.problems import nearest, shown

PathLike = str | os.PathLike[str]

# Windows says "access denied" for a file that is open elsewhere, and a network share may say "busy".
_IN_USE = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY)
_PAUSES = (0.05, 0.2)  # seconds; a virus scanner or a sync client soon lets go of a file
_COPY_NUMBER = re.compile(r" \(\d{1,3}\)$")

_log = logging.getLogger("cpfjsp")


class InUseError(InputError):
    """Another program holds a file, so that it cannot be replaced."""


@contextlib.contextmanager
def system_errors(path: PathLike, action: str) -> Iterator[None]:
    """Turn a failure to read or write `path` into an `InputError`."""
    try:
        yield
    except OSError as error:
        locked = isinstance(error, PermissionError)
        remedy = "Check its permissions, and close it in other programs" if locked else None
        cause = f"cannot be {action}: {error.strerror or error}"
        raise InputError(Problem(cause, str(path), remedy=remedy)) from None


@contextlib.contextmanager
def damage_errors(source: str, kind: str) -> Iterator[None]:
    """Blame the file for any failure: zip and XML readers raise a dozen unrelated types on damaged input."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = f"is not a readable {kind} ({shown(error) or type(error).__name__})"
        raise InputError(Problem(cause, source, remedy="Save it again, without a password")) from None


def read_bytes(path: PathLike) -> bytes:
    """The content of a file that is within the size limit."""
    path = Path(path)
    with system_errors(path, "read"):
        if not path.exists():
            siblings = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
            near = nearest(path.name, siblings, cutoff=0.8)
            remedy = near and f"Did you mean {near!r}?"
            raise InputError(Problem("no such file or folder", str(path), remedy=remedy))
        limits.enforce(path.stat().st_size, limits.FILE_BYTES, "bytes", str(path))
        with path.open("rb") as file:
            data = file.read(path.stat().st_size + 1 if path.is_file() else limits.FILE_BYTES + 1)
    limits.enforce(len(data), limits.FILE_BYTES, "bytes", str(path))
    return data


def refuse_lock_file(name: str) -> None:
    if Path(name).name.startswith("~$"):
        cause = "is the note that Excel keeps beside an open workbook"
        raise InputError(Problem(cause, name, remedy="Give the workbook itself, whose name has no ~$"))


def open_archive(data: bytes, source: str, kind: str) -> zipfile.ZipFile:
    """A zip file within the limits. `zipfile` never returns more than the sizes that are checked here."""
    with damage_errors(source, kind):
        archive = zipfile.ZipFile(io.BytesIO(data))
    entries = archive.infolist()
    limits.enforce(len(entries), limits.ARCHIVE_ENTRIES, "packed files", source)
    limits.enforce(sum(e.file_size for e in entries), limits.UNPACKED_BYTES, "bytes when unpacked", source)
    return archive


def ensure_writable(path: PathLike) -> None:
    """Refuse a place that `write_atomically` could not write to. Changes nothing."""
    path = Path(path)
    with system_errors(path, "written"):
        target = _target(path)
        probe = _beside(next(part for part in (target, *target.parents) if part.parent.exists()))
        probe.touch(exist_ok=False)
        probe.unlink()
        if target.exists():
            _when_free(path, lambda: target.open("r+b").close())


def write_atomically(path: PathLike, data: bytes) -> None:
    """Leave either all of `data` at `path` or what was there before. Missing folders are made."""
    path = Path(path)
    with system_errors(path, "written"):
        target = _target(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = _beside(target)
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            with contextlib.suppress(OSError):  # there is no old file, or the disk knows no permissions
                shutil.copymode(target, draft)
            _when_free(path, lambda: draft.replace(target))
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()


def or_beside(path: PathLike, write: Callable[[Path], object]) -> Path:
    """Call `write` for `path`, or for a free name such as `plan (2).xlsx` if that is in use.

    Returns the path that was written. This is for results that took time to find.
    """
    path = Path(path)
    try:
        write(path)
    except InUseError:
        stem = _COPY_NUMBER.sub("", path.stem)
        home = path.parent if path.name else path  # "." has no name to number
        names = (home / f"{stem} ({number}){path.suffix}".lstrip() for number in itertools.count(2))
        other = next(name for name in names if not os.path.lexists(name))
        write(other)
        _log.warning("%s is open in another program, so %s was written instead.", path, other)
        return other
    return path


def _when_free(path: Path, action: Callable[[], object]) -> None:
    for pause in (0, *_PAUSES):
        time.sleep(pause)
        try:
            action()
        except OSError as error:
            if error.errno not in _IN_USE:
                raise
        else:
            return
    cause = "cannot be written: it is open in another program, or protected"
    raise InUseError(Problem(cause, str(path), remedy="Close it there, or choose another name"))


def _target(path: Path) -> Path:
    """The file behind any link, so that the link survives."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        kind = "a folder" if target.is_dir() else "not an ordinary file"
        raise InputError(Problem(f"cannot be written: it is {kind}", str(path), remedy="Give a file name"))
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(Problem("cannot be written: it is read-only", str(path)))
    return target


def _beside(path: Path) -> Path:
    return path.with_name(f".{secrets.token_hex(8)}.tmp")
