"""How long `cpfjsp solve` takes from start to exit, on a new computer and from then on."""

import os
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.bench import COMMAND, Bench, BenchmarkError, Table

_COLD_TARGETS = {"tiny": 20, "workshop": 45}  # seconds
_WARM_TARGET = 1.2
_WARM_RUNS = 9


def _seconds(plant: str, cache: Path, bytecode: Path) -> float:
    """Byte code is kept, as in any installation. No other folder may offer compiled kernels."""
    places = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(cache))
    own = {**places, "PYTHONPYCACHEPREFIX": str(bytecode), "PYTHONDONTWRITEBYTECODE": ""}
    began = time.monotonic()
    run = subprocess.run([*COMMAND, "solve", plant], env=os.environ | own, capture_output=True, text=True)
    if run.returncode:
        raise BenchmarkError(run.stderr.strip())
    return time.monotonic() - began


def start(bench: Bench) -> Table:
    """A first solve is the worst of as many as there are seeds, and the later one a median."""
    bytecode, warm = bench.scratch / "bytecode", bench.scratch / "warm"
    _seconds("tiny", warm, bytecode)
    yield "command", "cache", "seconds", "target"
    for plant, target in _COLD_TARGETS.items():
        caches = [Path(tempfile.mkdtemp(dir=bench.scratch)) for _ in range(bench.seeds)]
        worst = max(_seconds(plant, cache, bytecode) for cache in caches)
        yield f"`cpfjsp solve {plant}`", "empty", f"{worst:.1f}", target
    usual = median(_seconds("tiny", warm, bytecode) for _ in range(_WARM_RUNS))
    yield "`cpfjsp solve tiny`", "warm", f"{usual:.2f}", _WARM_TARGET
