"""numba's compiler, changed so that kernels are quicker to compile and to call.

The changes override private methods of numba, and reach Flocklet's kernels alone. None changes what
a kernel computes.
"""

from functools import partial
from typing import Any

from llvmlite.binding import parse_assembly
from llvmlite.ir import GlobalVariable
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.pythonapi import PythonAPI


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, _module: Any) -> None:
        """Leave out the passes over single functions. Those over the whole module repeat them."""


class _InnerLibrary(_Library):
    """An inner kernel is optimised, and gets its machine code, as a part of each caller."""

    _final_module: Any

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        whole = self._final_module
        # numba writes to these variables at once, so they must exist.
        variables = [str(each) for each in whole.global_variables if "NumbaEnv" in each.name]
        self._final_module = parse_assembly("\n".join(variables))
        super()._finalize_final_module()
        self._final_module = whole


class _PythonApi(PythonAPI):  # type: ignore[misc]
    def unserialize(self, pickled: Any) -> Any:
        """Look up the class of a returned array or named tuple once, and not in every call."""
        if not isinstance(pickled, GlobalVariable):
            return super().unserialize(pickled)
        kept = GlobalVariable(self.module, self.pyobj, self.module.get_unique_name("kept"))
        kept.linkage, kept.initializer = "internal", self.get_null_object()
        with self.builder.if_then(
            self.builder.icmp_unsigned("==", self.builder.load(kept), self.get_null_object())
        ):
            self.builder.store(super().unserialize(pickled), kept)
        found = self.builder.load(kept)
        self.incref(found)
        return found


class KernelCompiler(Compiler):  # type: ignore[misc]
    """For a function that Python calls."""

    def compile_extra(self, function: Any) -> Any:
        """Compile it. numba has made `targetctx` for this function alone."""
        context = self.state.targetctx
        context.get_python_api = partial(_PythonApi, context)
        self.state.library = _Library(context.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class InnerCompiler(Compiler):  # type: ignore[misc]
    """For a function that only kernels call."""

    def compile_extra(self, function: Any) -> Any:
        """Compile it."""
        self.state.library = _InnerLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
