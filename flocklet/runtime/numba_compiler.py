"""numba's compiler, changed so that kernels are quicker to compile and to call.

The changes override private methods of numba, and reach Flocklet's kernels alone. None changes what
a kernel computes.
"""

from functools import partial
from inspect import iscode
from typing import Any

from llvmlite.binding import parse_assembly
from llvmlite.ir import GlobalVariable
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import PassManager
from numba.core.pythonapi import PythonAPI
from numba.core.targetconfig import ConfigStack

_UNUSED_PASSES = {
    *("WithLifting", "InlineInlinables", "FindLiterallyCalls", "LiteralUnroll"),
    *("LiteralPropagationSubPipelinePass", "NopythonRewrites"),
}
"""They are for `with`, `isinstance`, literal types and whole-array arithmetic."""
_CLOSURE_PASSES = {"InlineClosureLikes", "MakeFunctionToJitFunction"}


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
        builder, nothing = self.builder, self.get_null_object()
        kept = GlobalVariable(self.module, self.pyobj, self.module.get_unique_name("kept"))
        kept.linkage, kept.initializer = "internal", nothing
        with builder.if_then(builder.icmp_unsigned("==", builder.load(kept), nothing)):
            builder.store(super().unserialize(pickled), kept)
        found = builder.load(kept)
        self.incref(found)
        return found


class _Passes(PassManager):  # type: ignore[misc]
    def run(self, state: Any) -> None:
        """Share `min`, `np.empty` and the like, which numba compiles for each set of flags."""
        flags = state.flags.copy()
        flags.no_cpython_wrapper, flags.release_gil, flags.forceinline = True, False, False
        with ConfigStack().enter(flags):
            super().run(state)


class KernelCompiler(Compiler):  # type: ignore[misc]
    """For a function that Python calls."""

    library_class = _Library

    def define_pipelines(self) -> list[Any]:
        """Return numba's passes, without those that the function does not need."""
        has_closures = any(map(iscode, self.state.func_id.code.co_consts))
        unused = _UNUSED_PASSES if has_closures else _UNUSED_PASSES | _CLOSURE_PASSES
        (usual,), ours = super().define_pipelines(), _Passes("kernel")
        ours.passes = [each for each in usual.passes if each[0].__name__ not in unused]
        ours.finalize()
        return [ours]

    def compile_extra(self, function: Any) -> Any:
        """Compile it. numba has made `targetctx` for this function alone."""
        context = self.state.targetctx
        context.get_python_api = partial(_PythonApi, context)
        self.state.library = self.library_class(context.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)

    # CPython maps a new block of memory whenever its calls outgrow the last, and unmaps it on
    # return: 200,000 times in a first run. This frame gets a block with room for all below it.
    compile_extra.__code__ = compile_extra.__code__.replace(co_stacksize=2**16)


class InnerCompiler(KernelCompiler):
    """For a function that only kernels call."""

    library_class = _InnerLibrary
