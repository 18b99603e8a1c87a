"""Two savings that matter where a plant has hundreds of thousands of steps."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

_REMEMBERED = 3


@contextmanager
def without_collections() -> Iterator[None]:
    """Python's collector would go through all new objects again and again, which doubles the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def remembered(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Keep the last few results by the identity of their immutable arguments, which are too large to hash."""
    known: list[tuple[tuple[object, ...], Value]] = []

    @wraps(function)
    def recall(*arguments: Arguments.args, **named: Arguments.kwargs) -> Value:
        given = (*arguments, *named.values())
        for earlier, value in tuple(known):
            if list(map(id, earlier)) == list(map(id, given)):
                return value
        with without_collections():
            value = function(*arguments, **named)
        known[:] = [(given, value), *known][:_REMEMBERED]
        return value

    return recall
