"""The folder in which work is saved as it goes: a file for each browser and port."""

import hashlib
import os
import re
import time
from contextlib import suppress
from pathlib import Path

from platformdirs import user_data_path
from pydantic import BaseModel, ValidationError

from cpfjsp.dashboard.workspace import Workspace
from cpfjsp.errors import InputError, Problem
from cpfjsp.formats import limits
from cpfjsp.formats.files import read_bytes, system_errors, write_atomically
from cpfjsp.formats.stored import NEWEST_VERSION, check_version

FOLDER_VARIABLE = "CPFJSP_WORK_FOLDER"
KEPT_DAYS = 90

_OURS = re.compile(r"[0-9a-f]{32}-\d+\.(work|unread-\d+)")


class Extras(BaseModel):
    """What is saved beside the workspace. The fields are those of `Session`, and its draft's `tables`."""

    format_version: int = NEWEST_VERSION
    tables: dict[str, list[dict[str, str]]] | None = None
    origin: str | None = None
    offered: str | None = None


def work_folder() -> Path:
    return Path(os.environ.get(FOLDER_VARIABLE) or user_data_path("cpfjsp", appauthor=False) / "work")


class Store:
    """A file has two lines of JSON: the extras, and the workspace if there is one.

    Its name is a hash of the browser's secret, so that no listing or message gives that away. It has the
    `port` too, so that two dashboards that run at once do not overwrite each other's work.
    """

    def __init__(self, folder: Path, port: int) -> None:
        self.folder, self._port = folder, port

    def load(self, secret: str) -> tuple[Workspace | None, Extras]:
        """On a port that is new to the browser, its newest work. A file that cannot be read is set aside."""
        with system_errors(self.folder, "read"):
            own = self._path(secret)
            paths = [own] if own.exists() else list(self.folder.glob(f"{_hash(secret)}-*.work"))
            path = max(paths, key=lambda path: path.stat().st_mtime, default=None)
        if path is None:
            return None, Extras()
        try:
            first, _, second = read_bytes(path).partition(b"\n")
            extras = Extras.model_validate_json(first)
            check_version(extras.format_version, path.name)
            work = Workspace.from_bytes(path.name, second) if second else None
        except (InputError, ValidationError) as error:
            with suppress(OSError):
                path = path.rename(path.with_suffix(f".unread-{time.time_ns()}"))
            cause = error.problems[0].cause if isinstance(error, InputError) else "is damaged"
            raise InputError(Problem(cause, str(path))) from None
        with suppress(OSError):
            os.utime(path)  # in use, and so not to be swept away
        return work, extras

    def save(self, secret: str, work: Workspace | None, extras: Extras) -> None:
        data = b"\n".join(_line(part) for part in (extras, work) if part is not None)
        limits.enforce(len(data), limits.FILE_BYTES, "bytes", "the work")
        with system_errors(self.folder, "made"):
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_atomically(self._path(secret), data)

    def sweep(self) -> None:
        """Delete the work that nobody has opened for `KEPT_DAYS`."""
        oldest = time.time() - KEPT_DAYS * 86_400
        with suppress(OSError):
            for path in self.folder.iterdir():
                if _OURS.fullmatch(path.name) and path.stat().st_mtime < oldest:
                    path.unlink()

    def _path(self, secret: str) -> Path:
        return self.folder / f"{_hash(secret)}-{self._port}.work"


def _hash(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()[:32]


def _line(part: BaseModel) -> bytes:
    """Many times faster than the indented file that Save work gives."""
    return part.model_dump_json().encode()
