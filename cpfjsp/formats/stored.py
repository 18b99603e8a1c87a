"""Versioned JSON: the envelope around everything that the product stores as JSON."""

import json
from collections import Counter
from typing import Any

from pydantic import BaseModel

from cpfjsp.errors import InputError, Problem
from cpfjsp.formats import limits
from cpfjsp.formats.fields import ModelT
from cpfjsp.formats.problems import model_errors, shown
from cpfjsp.formats.text import decode

FORMAT_VERSION = 1  # of a file that uses nothing newer, so that every release opens it
NEWEST_VERSION = 2


def dump(kind: str, model: BaseModel, version: int = FORMAT_VERSION) -> bytes:
    """`model` as a JSON file that says what it holds, and in which version."""
    return dump_fields(kind, model.model_dump(mode="json"), version)


def load(kind: str, model: type[ModelT], data: bytes, source: str) -> ModelT:
    """Read what `dump` wrote. `source` names the file in messages."""
    fields = load_fields(kind, data, source)
    with model_errors(source):
        return model.model_validate(fields)


def dump_fields(kind: str, fields: dict[str, Any], version: int = FORMAT_VERSION) -> bytes:
    document = {"format_version": version, "kind": kind, **fields}
    return (json.dumps(document, indent=1, ensure_ascii=False) + "\n").encode()


def load_fields(kind: str, data: bytes, source: str) -> dict[str, Any]:
    """The fields inside the envelope."""
    return load_versioned(kind, data, source)[0]


def load_versioned(kind: str, data: bytes, source: str) -> tuple[dict[str, Any], int]:
    """The fields and the version. A file without an envelope is taken as the newest version."""
    document = parse(data, source)
    if not isinstance(document, dict):
        raise InputError(Problem(f"must hold one JSON object, the {kind}", source))
    for name in [name for name in document if name.strip().lower() in ("format_version", "kind")]:
        document[name.strip().lower()] = document.pop(name)
    version = check_version(document.pop("format_version", NEWEST_VERSION), source)
    if str(found := document.pop("kind", kind)).strip().lower() != kind.lower():
        raise InputError(Problem(f"is of kind {shown(found)!r}, where {kind!r} is needed", source))
    return document, version


def check_version(version: object, source: str | None) -> int:
    """Refuse any `format_version` but those that this release reads."""
    text = str(version).strip().removesuffix(".0").removesuffix(",0")
    if text in map(str, range(1, NEWEST_VERSION + 1)):
        return int(text)
    if text.isdecimal() and text.strip("0"):
        cause = f"has format_version {shown(text)}, newer than the {NEWEST_VERSION} that this release reads"
        raise InputError(Problem(cause, source, remedy="Upgrade cpfjsp"))
    raise InputError(Problem("format_version must be 1 or 2", source, value=shown(version)))


def parse(data: bytes, source: str) -> object:
    """Any JSON within the limits."""

    def without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
        fields = dict(pairs)
        if len(fields) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(Problem(f"has the key {shown(key)!r} twice in one object", source))
        return fields

    limits.enforce(len(data), limits.FILE_BYTES, "bytes", source)
    text = decode(data, source)
    if not text.strip():
        raise InputError(Problem("is empty", source))
    try:
        document = json.loads(text, object_pairs_hook=without_repeats)
        depth = _depth(document)
    except json.JSONDecodeError as error:
        cause = f"is not valid JSON: {error.msg}"
        remedy = "JSON allows no comments and no comma after the last item; the file may also be cut off"
        raise InputError(Problem(cause, source, None, error.lineno, str(error.colno), None, remedy)) from None
    except RecursionError:
        document, depth = None, limits.NESTING + 1
    except InputError:
        raise
    except ValueError:
        raise InputError(Problem("holds a number with thousands of digits", source)) from None
    limits.enforce(depth, limits.NESTING, "levels of nesting", source)
    return document


def _depth(document: object) -> int:
    depth, level = 0, [document]
    while containers := [item for item in level if isinstance(item, dict | list)]:
        depth += 1
        level = [
            child for item in containers for child in (item.values() if isinstance(item, dict) else item)
        ]
    return depth
