"""How hot loops are compiled: with numba, in strict IEEE arithmetic, and once for each install."""

import gc
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from time import perf_counter
from typing import Any, TypeVar, cast

import numpy as np
from numba.core import config
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.serialize import dumps
from numba.core.types import unliteral

from flocklet.runtime.kernel_cache import Entry
from flocklet.runtime.numba_compiler import InnerCompiler, KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])
Fields = tuple[Any, ...]
"""A named tuple passed as a plain one, such as ``index[:]``, for the kernel to name again.

numba reads every field's name in every call, which would be a tenth of a small swarm's slot. It
also recognises records faster inside a plain tuple than on their own.
"""

_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_SHARED_DTYPES: dict[np.dtype[Any], np.dtype[Any]] = {}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the GIL, and is cached on disk.

    Other kernels may call it too, which is far cheaper than a call from Python.
    """
    options = {**_OPTIONS, "nogil": True, "_nrt": True}
    return cast(Function, _Kernel(function, targetoptions=options, pipeline_class=KernelCompiler))


def inner_kernel(function: Function) -> Function:
    """Compile a function that only kernels call. It must not make or return an array.

    It counts no references to its arrays, which can take most of the time of a short function.
    """
    return _for_kernels(function, inline=False)


def inline_kernel(function: Function) -> Function:
    """Compile a small `inner_kernel` into each of its callers."""
    return _for_kernels(function, inline=True)


def shared_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Let kernels return records with this very object as their dtype, and not with a copy.

    A kernel that is given a copy has to compare it field by field, in every call.
    """
    return _SHARED_DTYPES.setdefault(dtype, dtype)


def clock() -> float:
    """Return the seconds on a clock that stops while a kernel is compiled or loaded."""
    return (_Kernel.busy_since or perf_counter()) - _Kernel.busy_seconds


def _for_kernels(function: Function, inline: bool) -> Function:
    inner = _InnerKernel(function, makes_arrays=False, inline=inline)
    # numba reads the type, which holds only a weak reference to the kernel.
    vars(function).update(_inner=inner, _numba_type_=inner._numba_type_)
    return function


class _InnerKernel(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Any, makes_arrays: bool, inline: bool) -> None:
        options = {
            **_OPTIONS,
            "no_cpython_wrapper": True,
            "_nrt": makes_arrays,
            "forceinline": inline,
        }
        super().__init__(function, targetoptions=options, pipeline_class=InnerCompiler)

    def get_call_template(self, types: Any, named: Any) -> Any:
        """Compile once for all integers, and not again for each constant."""
        return super().get_call_template(tuple(map(unliteral, types)), named)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    busy_since = 0.0
    busy_seconds = 0.0

    @cached_property
    def _inner(self) -> _InnerKernel:
        return _InnerKernel(self.py_func, makes_arrays=True, inline=False)

    @property
    def _numba_type_(self) -> Any:
        """What other kernels call."""
        return self._inner._numba_type_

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

    def add_overload(self, result: Any) -> None:
        """Take in code that has been loaded or compiled."""
        constants = result.environment.consts
        constants[:] = [shared_dtype(c) if isinstance(c, np.dtype) else c for c in constants]
        super().add_overload(result)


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
