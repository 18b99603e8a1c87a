"""Tells what a file holds, so that it is read as that or refused in one sentence."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import PurePath
from typing import Literal
from warnings import catch_warnings

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats import stored
from cpfjsp.formats.literature.by_content import SHOP_ENDINGS, looks_like_shop
from cpfjsp.formats.plant.export.layout import layout_of
from cpfjsp.formats.plant.layouts import ORDERS, RECIPES
from cpfjsp.formats.plant.schedule_layout import SCHEDULE
from cpfjsp.formats.plant.sources import TEXT_ENDINGS, table_called
from cpfjsp.formats.problems import noting
from cpfjsp.formats.tables.delimited import read_csv
from cpfjsp.formats.tables.grid import Grid
from cpfjsp.formats.tables.header import has_header
from cpfjsp.formats.tables.layout import HEADER_WITHIN, key
from cpfjsp.formats.tables.table import WORKBOOK_ENDINGS

Kind = Literal["plant", "schedule", "actuals", "scenario", "work", "chart", "batch"]

KIND_WORDS: dict[Kind, str] = {
    "plant": "a plant",
    "schedule": "a schedule",
    "actuals": "a table of actual times",
    "scenario": "a scenario",
    "work": "work that the dashboard saved",
    "chart": "a page to look at in a web browser",
    "batch": "the record of a batch of solves",
}
_STORED: dict[str, Kind] = {
    "instance": "plant",
    "schedule": "schedule",
    "scenario": "scenario",
    "workspace": "work",
    "batch": "batch",
    "solve": "batch",
}
_TELLING_KEYS: dict[str, Kind] = {
    "plant": "work",
    "orders": "plant",
    "steps": "schedule",
    "changes": "scenario",
}
_SCHEDULE_TITLES = (
    {"order", "step", "machine", "start", "end"},
    {"order", "step", "machine", "startdate", "enddate", "changeover"},  # ours, without its numbers
    {"job", "operation", "machine", "start", "completion"},  # the papers'
)


def kinds_of(name: str, data: bytes) -> list[Kind]:
    """What the file may be, the likeliest first. None is listed for a file that is foreign or damaged."""
    ending = PurePath(name).suffix.lower().strip()
    with suppress(InputError), catch_warnings(action="ignore"), noting():
        if ending == ".json":
            return _of_json(data, name)
        if ending in (".html", ".htm"):
            return ["chart"]
        if ending in WORKBOOK_ENDINGS:
            return _of_workbook(data, name)
        if ending in TEXT_ENDINGS and not (ending in SHOP_ENDINGS and looks_like_shop(data)):
            return _of_grid(read_csv(data, name, SCHEDULE))
        if ending in (*SHOP_ENDINGS, ".zip", ".py"):
            return ["plant"]
    return []


@contextmanager
def needing(kind: Kind, name: str, data: bytes) -> Iterator[None]:
    """Where reading fails because the file is something else, say that in place of all that it lacks."""
    try:
        yield
    except InputError:
        if (kinds := kinds_of(name, data)) and kind not in kinds:
            cause = f"is {KIND_WORDS[kinds[0]]}, where {KIND_WORDS[kind]} is needed"
            raise InputError(Problem(cause, name)) from None
        raise


def _of_json(data: bytes, source: str) -> list[Kind]:
    document = stored.parse(data, source)
    fields = {key(name): value for name, value in document.items()} if isinstance(document, dict) else {}
    if "kind" in fields:
        return [kind for word, kind in _STORED.items() if word == key(fields["kind"])]
    return [kind for word, kind in _TELLING_KEYS.items() if word in fields]


def _of_workbook(data: bytes, source: str) -> list[Kind]:
    from cpfjsp.formats.tables.workbook import Workbook

    book = Workbook(data, source)
    named = [title for title in book.titles if key(title) in SCHEDULE.names]
    schedules = [title for title in named if _is_schedule(book.grid(title))]
    others = [table_called(title) for title in book.titles if title not in schedules]
    if RECIPES in others and ORDERS in others:
        return ["plant", "schedule"] if schedules else ["plant"]
    kinds = (kind for title in schedules or book.titles for kind in _of_grid(book.grid(title)))
    return list(dict.fromkeys(kinds))


def _of_grid(grid: Grid) -> list[Kind]:
    is_schedule = _is_schedule(grid)
    found: dict[Kind, bool] = {
        "plant": not is_schedule and has_header(grid, layout_of(grid)),
        "actuals": any("actualstart" in titles for titles in _top_rows(grid)),
        "schedule": is_schedule,
    }
    return [kind for kind, fits in found.items() if fits]


def _is_schedule(grid: Grid) -> bool:
    """By our very titles, since an order system's export has planned dates under their synonyms."""
    return any(own <= titles for titles in _top_rows(grid) for own in _SCHEDULE_TITLES)


def _top_rows(grid: Grid) -> list[set[str]]:
    return [set(map(key, row)) for row in grid.rows[:HEADER_WITHIN]]
