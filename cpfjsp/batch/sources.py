"""Finds the instances that files, folders and globs stand for, and gives each a short unique name."""

import glob
import logging
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from cpfjsp.batch.folder import MANIFEST
from cpfjsp.errors import InputError
from cpfjsp.examples import path_or_example
from cpfjsp.formats import INSTANCE_ENDINGS
from cpfjsp.formats.literature.by_content import BEGINNING_BYTES, looks_like_shop
from cpfjsp.formats.plant.sources import TEXT_ENDINGS, table_called
from cpfjsp.formats.problems import some

_NEVER_INSTANCES = (".", "~$", "__", "readme", "license", "licence")  # how such names begin
_ABOUT_THE_FOLDER = ("readme", "license", "licence", "__macosx", "__pycache__")

_log = logging.getLogger("cpfjsp")


def find_instances(
    patterns: Iterable[str | os.PathLike[str]], skipped: Iterable[Path] = ()
) -> dict[str, Path]:
    """Paths by name. A folder is one plant if it holds plant tables, and is searched if it does not."""
    found: dict[Path, Path] = {}
    others = {path.resolve() for path in skipped}
    for pattern in _without_strays([Path(pattern) for pattern in patterns], others):
        path = path_or_example(pattern)
        if path.is_file():
            matches = [path]
        elif path.is_dir():
            matches = list(_within(path, set(others)))
        else:
            expanded = os.path.expanduser(path)  # noqa: PTH111 - pathlib fails on a name such as ~$week.xlsx
            paths = sorted(map(Path, glob.glob(expanded, recursive=True)))  # noqa: PTH207
            matches = [match for each in paths if _may_count(each) for match in _within(each, set(others))]
        if not matches:
            raise InputError(f"{pattern}: {_why_nothing(path, others)}")
        for match in matches:
            found.setdefault(match.resolve(), Path(os.path.abspath(match)))  # noqa: PTH100 - links keep their names
    if not found:
        raise InputError("give at least one instance")
    return _named(list(found.values()))


def _without_strays(paths: list[Path], skipped: set[Path]) -> list[Path]:
    """A shell, and on Windows the command itself, expands `*` to names that nobody meant."""
    given = set(paths)
    folders = {path.parent for path in paths if path.exists()}
    starred = {folder for folder in folders if given.issuperset(folder.glob("[!.]*"))}

    def is_stray(path: Path) -> bool:
        is_output = path.resolve() in skipped or (path / MANIFEST).exists()
        if is_output or path.name.startswith(("~$", "._")) or path.stem.lower() in _ABOUT_THE_FOLDER:
            return True
        is_export = path.suffix.lower() in TEXT_ENDINGS
        return path.parent in starred and not is_export and not any(_within(path, set(skipped)))

    strays = dict.fromkeys(path for path in paths if path.exists() and is_stray(path))
    if given <= strays.keys():
        return paths  # each is then told why it is no instance
    if strays:
        _log.warning("Not taken for instances: %s", some([path.name for path in strays]))
    return [path for path in paths if path not in strays]


def _why_nothing(path: Path, skipped: set[Path]) -> str:
    if path.resolve() in skipped or (path / MANIFEST).exists():
        return "a folder for a batch's results is not searched for instances. Keep the two apart"
    return "holds no instance" if path.exists() else "no instance matches this"


def _may_count(path: Path) -> bool:
    return not path.name.lower().startswith(_NEVER_INSTANCES)


def _within(path: Path, seen: set[Path]) -> Iterator[Path]:
    if path.resolve() in seen:
        return
    seen.add(path.resolve())
    if not path.is_dir():
        if path.suffix.lower() in INSTANCE_ENDINGS or _is_bare_shop(path):
            yield path
    elif not (path / MANIFEST).exists():
        entries = sorted(filter(_may_count, path.iterdir()))
        if _are_plant_tables(entries):
            yield path
        else:
            for entry in entries:
                yield from _within(entry, seen)


def _is_bare_shop(path: Path) -> bool:
    """JSPLIB's files have no ending, and neither has a Makefile."""
    if path.suffix or not path.is_file() or not os.access(path, os.R_OK):
        return False
    with path.open("rb") as file:
        return looks_like_shop(file.read(BEGINNING_BYTES))


def _are_plant_tables(entries: list[Path]) -> bool:
    """A lone `orders.xlsx` may be a whole plant, but a lone `orders.csv` is part of a broken one."""
    tables = [entry for entry in entries if entry.is_file() and table_called(entry.stem)]
    return len(tables) > 2 or any(table.suffix.lower() == ".csv" for table in tables)


def _named(paths: list[Path]) -> dict[str, Path]:
    """The name without its ending, or as much of the path as it takes to tell instances apart."""
    names = {path: path.name if path.is_dir() else path.stem for path in paths}
    for depth in range(1, max(len(path.parts) for path in paths) + 1):
        uses = Counter(names.values())
        names |= {path: Path(*path.parts[-depth:]).as_posix() for path in paths if uses[names[path]] > 1}
    return {name: path for path, name in names.items()}
