"""How hot loops are compiled: with numba, in strict IEEE arithmetic, and once for each install."""

import gc
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from time import perf_counter
from typing import Any, TypeVar, cast

from llvmlite.binding import parse_assembly
from numba.core import config
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.serialize import dumps
from numba.extending import register_jitable

from flocklet.kernel_cache import Entry

Function = TypeVar("Function", bound=Callable[..., Any])


class _InnerLibrary(JITCodeLibrary):  # type: ignore[misc]
    """An inner kernel gets its machine code in each caller, so it needs none of its own.

    Leaving that out saves an eighth of the compile time.
    """

    _final_module: Any

    def _finalize_final_module(self) -> None:
        whole = self._final_module
        # numba writes to these variables at once, so they must exist.
        variables = [str(each) for each in whole.global_variables if "NumbaEnv" in each.name]
        self._final_module = parse_assembly("\n".join(variables))
        super()._finalize_final_module()
        self._final_module = whole


class _InnerCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        """Compile into an `_InnerLibrary`."""
        self.state.library = _InnerLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_INNER_OPTIONS = {**_OPTIONS, "_nrt": False, "pipeline_class": _InnerCompiler}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the GIL, and is cached on disk."""
    options = {**_OPTIONS, "nopython": True, "nogil": True, "_nrt": True}
    return cast(Function, _Kernel(function, targetoptions=options))


def inner_kernel(function: Function) -> Function:
    """Compile a function that only kernels call. It must not make or return an array.

    It counts no references to its arrays, which can take most of the time of a short function.
    """
    return cast(Function, register_jitable(**_INNER_OPTIONS)(function))


def inline_kernel(function: Function) -> Function:
    """Compile a small `inner_kernel` into each of its callers."""
    return cast(Function, register_jitable(forceinline=True, **_INNER_OPTIONS)(function))


def clock() -> float:
    """Return the seconds on a clock that stops while a kernel is compiled or loaded."""
    return (_Kernel.busy_since or perf_counter()) - _Kernel.busy_seconds


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    busy_since = 0.0
    busy_seconds = 0.0

    def compile(self, signature: Any) -> Any:
        """Load the code for these argument types, or else compile and store it."""
        function, processor = self.py_func, self.targetctx.codegen().magic_tuple()
        entry = Entry(f"{function.__module__}.{function.__name__}", (signature, processor))
        with global_compiler_lock, _compiling():
            self._cache = _Cache(entry)
            if entry.exists():
                return super().compile(signature)
            announce_compiling()
            with entry.locked():
                return super().compile(signature)


class _Cache(NullCache):  # type: ignore[misc]
    def __init__(self, entry: Entry) -> None:
        self._entry = entry

    def load_overload(self, _signature: Any, context: Any) -> Any:
        context.refresh()
        stored: Any = self._entry.load()
        return stored and CompileResult._rebuild(context, *stored)

    def save_overload(self, _signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:
            self._entry.store(dumps(result._reduce()))


@contextmanager
def _compiling() -> Iterator[None]:
    """Stop the clock, and the garbage collector, which would add a third to the compile time.

    NUMBA_DISABLE_JIT is set aside too: kernels count on machine integers, which Python lacks.
    """
    if _Kernel.busy_since:
        yield
        return
    collecting, _Kernel.busy_since = gc.isenabled(), perf_counter()
    disabled, config.DISABLE_JIT = config.DISABLE_JIT, False
    gc.disable()
    try:
        yield
    finally:
        config.DISABLE_JIT = disabled
        if collecting:
            gc.enable()
        _Kernel.busy_seconds += perf_counter() - _Kernel.busy_since
        _Kernel.busy_since = 0.0


@cache
def announce_compiling() -> None:
    """Tell the user, once in each process, why the start is slow."""
    logging.getLogger("flocklet").warning(
        "Compiling numerical code, which takes some seconds. This happens once for each policy or "
        "method, and again after an upgrade."
    )
