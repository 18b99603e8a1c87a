"""Builds a model from JSON that another program or a person has been at."""

import re
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats.problems import field_path, model_errors, nearest, warn

ModelT = TypeVar("ModelT", bound=BaseModel)

_NUMBER = re.compile(r"-?\d{1,14}(?:\.\d{1,20})?", re.ASCII)
_PASSES = 5  # a mended key uncovers the level below it


def validated(model: type[ModelT], fields: dict[str, Any], source: str) -> ModelT:
    """Takes `"12"` for 12 and `"Due"` for `"due"`. Passes over extra keys, unless they look like a rule."""
    known, extra = _field_names(model), dict[str, str]()
    for _ in range(_PASSES):
        try:
            built = model.model_validate(fields)
        except ValidationError as error:
            if not sum(_mend(fields, detail, known, extra) for detail in error.errors()):
                break
        else:
            _report_extra(extra, known, source)
            return built
    _report_extra(extra, known, source)
    with model_errors(source):
        return model.model_validate(fields)


def _field_names(annotation: Any) -> set[str]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        own = annotation.model_fields
        return set(own).union(*(_field_names(field.annotation) for field in own.values()))
    return set().union(*map(_field_names, get_args(annotation)))


def _mend(fields: dict[str, Any], detail: Any, known: set[str], extra: dict[str, str]) -> bool:
    """Whether the error in `detail` was put right. `extra` gets the place of each key that was removed."""
    holder, last = _holder(fields, detail["loc"])
    value = detail["input"]
    if detail["type"] == "extra_forbidden" and isinstance(holder, dict) and last == detail["loc"][-1]:
        name = re.sub(r"[\s-]+", "_", str(last).strip().lower())
        if name in known and name not in holder:
            holder[name] = value
        else:
            extra.setdefault(str(last), field_path(detail["loc"]))
        del holder[last]
        return True
    if "must be a number" in detail["msg"] and isinstance(value, str) and _NUMBER.fullmatch(value):
        holder[last] = float(value)
        return True
    return False


def _holder(fields: Any, location: tuple[int | str, ...]) -> tuple[Any, int | str]:
    """The innermost list or object on the way to `location`, in which pydantic also names types."""
    holder, last, value = None, "", fields
    for part in location:
        in_list = isinstance(value, list) and isinstance(part, int) and part < len(value)
        if in_list or (isinstance(value, dict) and part in value):
            holder, last, value = value, part, value[part]  # type: ignore[assignment]
    return holder, last


def _report_extra(paths: dict[str, str], known: set[str], source: str) -> None:
    slips = []
    for name, path in paths.items():
        if name in known:
            slips.append(Problem(f"{path}: does not belong here", source, remedy="Move it, or remove it"))
        elif near := nearest(name, sorted(known)):
            slips.append(Problem(f"{path}: is not a known field", source, remedy=f"Did you mean {near!r}?"))
        else:
            warn(Problem(f"{path}: is not a known field, and was ignored", source))
    if slips:
        raise InputError(slips)
