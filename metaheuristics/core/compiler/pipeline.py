"""Makes machine code once for each kernel. Numba would also make it for each function that it calls."""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from metaheuristics.core.compiler.waiting import compiling


class _KernelLibrary(JITCodeLibrary):
    """Optimised in one round. Numba's other two remove reference counts, and kernels have none."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _InnerLibrary(_KernelLibrary):
    """It only holds its code for the kernels that link it in."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class KernelCompiler(Compiler):
    library_class = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with compiling():
            return super().compile_extra(function)


class InnerCompiler(KernelCompiler):
    library_class = _InnerLibrary

    def compile_extra(self, function: Any) -> Any:
        # Numba files a function's code under its entry point, which must be a distinct built-in function.
        self.state.targetctx = self.state.targetctx.subtarget(get_executable=lambda *_: [].clear)
        return super().compile_extra(function)
