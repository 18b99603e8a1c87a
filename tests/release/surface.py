"""Lists what callers can rely on, a fact a line, for whichever cpfjsp is imported.

`surface.txt` is this list for the first release. To add a later release's, run this file with that release
installed, and keep every line that is there.
"""

import contextlib
import dataclasses
import hashlib
import inspect
import io
import json
import tempfile
from pathlib import Path
from typing import get_args

import typer
from pydantic import BaseModel

import cpfjsp
from cpfjsp.cli.main import build_app, main

REQUIRED = " is required"
PLANT = {
    "machines": [{"name": "Oven", "stage": "baking"}],
    "products": [{"name": name, "steps": [{"stage": "baking", "duration": 2}]} for name in ("Rye", "Bun")],
    "orders": [{"name": "A", "product": "Rye", "due": 1}, {"name": "B", "product": "Bun", "due": 9}],
    "changeovers": [{"from_product": "Rye", "to_product": "Bun", "duration": 1}],
}
QUICK = "--method cpsat --workers 1 --iterations 5"
RUNS = {
    "solve": f"solve plant.json --objective tardiness --out plan.json {QUICK}",
    "solve, infeasible": f"solve hopeless.json {QUICK}",
    "check": "check plant.json plan.json",
    "check, faulty": "check hopeless.json plan.json",
    "explain": "explain plant.json plan.json",
    "replan": f"replan plant.json plan.json --now 1 --down Oven=1..4 {QUICK}",
    "what-if": f"what-if plant.json --add-machine baking {QUICK}",
    "bottleneck": f"bottleneck plant.json {QUICK}",
    "tradeoff": f"tradeoff plant.json makespan tardiness {QUICK}",
    "batch": f"batch plant.json --out runs {QUICK}",
}


def names():
    seen = set()
    for module in (cpfjsp, cpfjsp.changes):
        for name in module.__all__:
            label, value = f"{module.__name__}.{name}", getattr(module, name)
            yield label
            if inspect.isfunction(value):
                yield from _arguments(label, value)
            elif inspect.isclass(value):
                yield from _class(value, seen)


def _arguments(label, function):
    yield label
    for at, (name, argument) in enumerate(inspect.signature(function).parameters.items()):
        if argument.kind is argument.POSITIONAL_OR_KEYWORD:
            yield f"{label}: {name} is argument {at + 1}"
        is_optional = argument.default is not argument.empty
        yield f"{label}: {name}{f' = {argument.default!r}' if is_optional else REQUIRED}"


def _class(kind, seen):
    """With the classes that its fields hold, which callers reach without importing them."""
    if kind in seen:
        return
    seen.add(kind)
    label = kind.__name__
    if issubclass(kind, BaseException):
        yield from (f"{label} is a {base.__name__}" for base in kind.__mro__[1:-2])
    if dataclasses.is_dataclass(kind):
        yield from _arguments(label, kind)
    if not issubclass(kind, BaseModel):
        return
    yield label
    for name, field in kind.model_fields.items():
        default = REQUIRED if field.is_required() else f" = {field.get_default(call_default_factory=True)!r}"
        yield f"{label}: {name}{default}"
        for inner in _models_in(field.annotation):
            yield from _class(inner, seen)
    for name in sorted(set(dir(kind)) - set(dir(BaseModel)) - set(kind.model_fields)):
        if not name.startswith("_"):
            member = getattr(kind, name)
            yield from _arguments(f"{label}.{name}", member) if callable(member) else [f"{label}.{name}"]


def _models_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for inner in get_args(annotation) for model in _models_in(inner)]


def commands():
    root = typer.main.get_command(build_app())
    for name, command in {"": root, **root.commands}.items():
        label = f"cpfjsp {name}".strip()
        yield label
        arguments = [own for own in command.params if own.param_type_name == "argument"]
        for own in command.params:
            default = None if "Sentinel" in type(own.default).__name__ else own.default
            flags = [f"argument {arguments.index(own) + 1}"] if own in arguments else own.opts
            for flag in (*flags, *own.secondary_opts):
                yield f"{label}: {flag}{REQUIRED if own.required else f' = {default!r}'}"
                if own.multiple or own.nargs < 0:
                    yield f"{label}: {flag} can be repeated"


def json_keys():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("plant.json").write_text(json.dumps(PLANT))
        orders = [order | {"deadline": 3} for order in PLANT["orders"]]
        Path("hopeless.json").write_text(json.dumps(PLANT | {"orders": orders}))
        for label, line in RUNS.items():
            with contextlib.redirect_stdout(io.StringIO()) as out:
                try:
                    main([*line.split(), "--json"])
                except SystemExit as stop:
                    yield f"{label} exits with {stop.code or 0}"
            yield from _keys(f"{label} --json ", json.loads(out.getvalue()))
        yield from _keys("schedule file ", json.loads(Path("plan.json").read_text()))


def _keys(path, value):
    if isinstance(value, list):
        for item in value:
            yield from _keys(f"{path}[]", item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from _keys(f"{path}.{key}", item)


def examples():
    for name in cpfjsp.example_names():
        plant = cpfjsp.read(cpfjsp.example_path(name))
        content = plant.model_dump(mode="json", exclude_defaults=True, exclude={"notes"})
        digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
        yield f"example {name} is {digest[:12]}"


PARTS = {part.__name__: part for part in (names, commands, json_keys, examples)}

if __name__ == "__main__":
    for title, part in PARTS.items():
        print(f"[{title}]", *dict.fromkeys(part()), sep="\n")
