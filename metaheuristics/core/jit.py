"""The decorators that compile kernels with numba. A function is compiled when it is first needed."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from metaheuristics.core.compiler.bundles import bundled
from metaheuristics.core.compiler.cache import SealedCache
from metaheuristics.core.compiler.pipeline import InnerCompiler, KernelCompiler
from metaheuristics.core.compiler.waiting import in_own_thread

Function = TypeVar("Function", bound=Callable[..., Any])

# An unsigned index spares numba's test for a negative one, a third of the hot loop.
at = np.uint64
# A literal is a type of its own to numba, which would compile the callee a second time.
ZERO = cast(int, np.int64(0))

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


class _Kernel(CPUDispatcher):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, targetoptions=dict(_OPTIONS), pipeline_class=KernelCompiler)
        self._cache = SealedCache(function)

    def typeof_pyval(self, value: object) -> Any:
        kind = bundled(super().typeof_pyval(value))
        self._types_active_call.add(kind)  # or it may be collected while the call still goes by its number
        return kind

    def compile(self, signature: Any) -> Any:
        work = partial(super().compile, signature)
        is_for_another_kernel = global_compiler_lock.is_locked()
        return work() if is_for_another_kernel else in_own_thread(work)

    def _compilation_chain_init_hook(self) -> None:
        """Numba's search for plug-ins is slow, and a real compile does it anyway."""


class _Inner(CPUDispatcher):
    def __init__(self, function: Callable[..., Any], forceinline: bool) -> None:
        options = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": forceinline}
        super().__init__(function, targetoptions=options, pipeline_class=InnerCompiler)

    def __call__(self, *_: object) -> None:
        raise TypeError(f"only a kernel can call {self.__name__}")


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing. Without reference counts, tuples of arrays are cheap.

    It reads a named tuple of arrays by its fields only. Keep `:=` out of kernels: numba loses the type of a
    call's result there.
    """
    return function if numba.config.DISABLE_JIT else cast(Function, _Kernel(function))


def inner(function: Function) -> Function:
    """Like `kernel`, for a function that only kernels call: it compiles faster, but Python cannot call it."""
    return function if numba.config.DISABLE_JIT else cast(Function, _Inner(function, forceinline=False))


def inlined(function: Function) -> Function:
    """Like `inner`, for a small function in a hot loop."""
    return function if numba.config.DISABLE_JIT else cast(Function, _Inner(function, forceinline=True))
