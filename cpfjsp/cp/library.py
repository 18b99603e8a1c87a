"""Loads CP-SAT without pandas, which its Python layer imports for a few helpers that are not used here.

Pandas takes half a second to load, and brings pyarrow. On macOS pyarrow's copy of Abseil then takes the place
of part of OR-Tools' own, and a solve with several threads never ends (or-tools issue 5119).
"""

import builtins
import sys
from importlib import import_module
from importlib.util import find_spec, module_from_spec
from types import ModuleType
from typing import Any

_PACKAGE, _MODULE = "ortools.sat.python", "cp_model"


class _PandasOnDemand:
    def __getattr__(self, name: str) -> Any:
        return getattr(import_module("pandas"), name)


def load_cp_sat() -> None:
    """After this, `from ortools.sat.python import cp_model` is free. Its helpers for pandas still work."""
    name = f"{_PACKAGE}.{_MODULE}"
    if name in sys.modules or "pandas" in sys.modules:
        import_module(name)
        return
    spec, pandas = find_spec(name), _PandasOnDemand()
    assert spec is not None and spec.loader is not None

    def import_all_but_pandas(wanted: str, *rest: Any, **named: Any) -> ModuleType | _PandasOnDemand:
        return pandas if wanted == "pandas" else builtins.__import__(wanted, *rest, **named)

    # Only this module sees the stand-in, so another thread may import the real pandas meanwhile.
    module = module_from_spec(spec)
    vars(module)["__builtins__"] = {**vars(builtins), "__import__": import_all_but_pandas}
    vars(pandas).update(Index=object, Series=object)  # for its annotations
    spec.loader.exec_module(module)
    vars(pandas).clear()
    setattr(sys.modules[_PACKAGE], _MODULE, sys.modules.setdefault(name, module))


def threads_can_deadlock() -> bool:
    """Whether the caller's program has loaded pyarrow too soon for CP-SAT to run several threads."""
    loaded = [name for name in list(sys.modules) if name in ("pyarrow.lib", f"{_PACKAGE}.cp_model_helper")]
    return sys.platform == "darwin" and loaded[:1] == ["pyarrow.lib"]
