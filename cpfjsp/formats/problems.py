"""Collects what is wrong with an input, so that one run reports all of it."""

import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from functools import wraps
from itertools import islice
from typing import ParamSpec

from pydantic import ValidationError

from cpfjsp.errors import InputError, InputWarning, Problem
from cpfjsp.model import Instance

P = ParamSpec("P")

MOST_A_COLUMN = 100
_MOST_COMPARED = 2_000
_MOST_LISTED = 8
_LONGEST_SHOWN = 60

_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)


class Problems:
    """The errors found so far. A column that is wrong throughout must not bury the others."""

    def __init__(self) -> None:
        self._found: list[Problem] = []
        self._counts: Counter[tuple[str | None, ...]] = Counter()

    def add(self, problem: Problem) -> bool:
        """Keep `problem`; False once its column has had its share."""
        place = problem.source, problem.table, problem.column
        self._counts[place] += 1
        if self._counts[place] <= MOST_A_COLUMN:
            self._found.append(problem)
        elif self._counts[place] == MOST_A_COLUMN + 1:
            cause = f"has further errors beyond these {MOST_A_COLUMN}"
            self._found.append(Problem(cause, problem.source, problem.table, problem.row, problem.column))
        return self._counts[place] <= MOST_A_COLUMN

    def any_found(self) -> bool:
        return bool(self._found)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep the problems of an `InputError` that ends the block, and go on after it."""
        try:
            yield
        except InputError as error:
            self._found += error.problems

    def raise_if_any(self) -> None:
        """Raise everything that was found, table by table and row by row."""
        if self._found:
            tables = list(dict.fromkeys((found.source, found.table) for found in self._found))
            distinct = dict.fromkeys(self._found)
            raise InputError(sorted(distinct, key=lambda p: (tables.index((p.source, p.table)), p.row or 0)))


def warn(problem: Problem) -> None:
    """A doubt about the input. It is a note too, so that it outlasts standard error."""
    note(problem)
    warnings.warn(str(problem), InputWarning, stacklevel=2)


def note(problem: Problem) -> None:
    """How the input was read, where that is no cause for doubt."""
    if (notes := _notes.get()) is not None:
        notes.append(str(problem))


@contextmanager
def noting() -> Iterator[list[str]]:
    """Gathers the notes and warnings of the block, in this thread alone."""
    notes: list[str] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)


def with_notes(read: Callable[P, Instance]) -> Callable[P, Instance]:
    """Makes a reader keep its notes and warnings in the instance that it returns."""

    @wraps(read)
    def reader(*args: P.args, **keywords: P.kwargs) -> Instance:
        with noting() as notes:
            instance = read(*args, **keywords)
        if not notes:
            return instance
        return instance.model_copy(update={"notes": tuple(dict.fromkeys([*instance.notes, *notes]))})

    return reader


def some(names: Collection[str]) -> str:
    """The first few of `names`, for a message."""
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(map(shown, islice(names, _MOST_LISTED))) + more


def shown(value: object) -> str:
    """`value` as a message quotes it."""
    text = str(value)
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}..."


def nearest(word: str, known: Collection[str], cutoff: float = 0.7) -> str | None:
    """The known name that `word` is probably a slip for."""
    folded = {name.casefold(): name for name in islice(known, _MOST_COMPARED)}
    near = get_close_matches(word.casefold()[:_LONGEST_SHOWN], folded, n=1, cutoff=cutoff)
    return folded[near[0]] if near else None


def suggestion(word: str, known: Collection[str], otherwise: str | None = None) -> str:
    """A remedy for an unknown `word`: the near name, or else `otherwise`, or else the choices."""
    if near := nearest(word, known):
        return f"Did you mean {near!r}?"
    more = ", ..." if len(known) > _MOST_LISTED else ""
    return otherwise or f"Choose from {', '.join(islice(known, _MOST_LISTED))}{more}"


def field_path(location: tuple[int | str, ...]) -> str:
    """A place in a JSON file, as in `orders[3].due`."""
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")


@contextmanager
def model_errors(source: str | None) -> Iterator[None]:
    """Turn the model's own objections into an `InputError` that names `source`."""
    try:
        yield
    except ValidationError as error:
        problems = Problems()
        details = error.errors(include_url=False)
        # pydantic also calls a list too short when its items were rejected, which only confuses.
        parents = {detail["loc"][:n] for detail in details for n in range(len(detail["loc"]))}
        for detail in details:
            if detail["type"] == "too_short" and detail["loc"] in parents:
                continue
            path = field_path(detail["loc"])
            cause = detail["msg"].removeprefix("Value error, ")
            cause = "is not a known field" if detail["type"] == "extra_forbidden" else cause
            value = shown(detail["input"]) if isinstance(detail["input"], str | float) else None
            problems.add(Problem(f"{path}: {cause}" if path else cause, source, value=value))
        problems.raise_if_any()
        raise
