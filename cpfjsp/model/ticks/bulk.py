"""Savings that matter where a plant has hundreds of thousands of steps."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from pydantic import BaseModel

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")
Model = TypeVar("Model", bound=BaseModel)

_REMEMBERED = 3
_MANY_OBJECTS = 100_000
_MANY_BLOCKS = 12_000_000  # about 1.5 GB; a solve of 200,000 steps holds two thirds of that
_blocks_after_collection = 0


@contextmanager
def without_collections() -> Iterator[None]:
    """Python's collector would go through all new objects again and again, which doubles the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            if gc.get_count()[0] > _MANY_OBJECTS and not gc.get_freeze_count():
                _make_old()
            gc.enable()


def _make_old() -> None:
    """Python does not count objects that age this way, so it would never collect the garbage among them."""
    global _blocks_after_collection
    if sys.getallocatedblocks() > max(_MANY_BLOCKS, 2 * _blocks_after_collection):
        gc.collect()
        _blocks_after_collection = sys.getallocatedblocks()
    else:
        gc.freeze()  # with the next line, this needs no look at each object
        gc.unfreeze()


def unvalidated(kind: type[Model], rows: list[dict[str, Any]]) -> list[Model]:
    """Frozen models from valid values for all their fields, in a fraction of `model_construct`'s time."""
    models, names = [object.__new__(kind) for _ in rows], set(kind.model_fields)
    set_fields, set_names, set_extra, set_private = (
        vars(BaseModel)[slot].__set__
        for slot in ("__dict__", "__pydantic_fields_set__", "__pydantic_extra__", "__pydantic_private__")
    )
    for model, row in zip(models, rows, strict=True):
        set_fields(model, row)
        set_names(model, names)
        set_extra(model, None)
        set_private(model, None)
    return models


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
