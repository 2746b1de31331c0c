"""How hot loops are compiled: with numba, in strict IEEE arithmetic, and once for each install."""

import gc
import logging
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from pathlib import Path
from time import perf_counter
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload

from flocklet.runtime.kernel_cache import KernelFolder

Function = TypeVar("Function", bound=Callable[..., Any])

Options = dict[str, Any]

_OPTIONS: Options = {"error_model": "numpy"}
_UNCOUNTED: Options = {"_nrt": False}
"""The one option that numba does not document. It only adds speed, and is dropped if absent."""


def kernel(function: Function) -> Function:
    """Compile a function that Python calls by position. It runs without the GIL, and is cached.

    Other kernels may call it too, which is far cheaper than a call from Python.
    """
    # numba would convert a float to fit code that it has for an integer. So once a kernel has been
    # given a number, each combination of Python types has variants of its own.
    variants: dict[object, _Variants] = defaultdict(lambda: _Variants(function))
    takes_numbers = False

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal takes_numbers
        try:
            return variants[takes_numbers and _kinds(arguments)].call(*arguments)
        except TypeError:  # This is how numba says that it has no code for these types.
            takes_numbers |= any(np.isscalar(each) or type(each) is tuple for each in arguments)
        known = variants[takes_numbers and _kinds(arguments)]
        known.add(tuple(map(numba.typeof, arguments)))
        return known.call(*arguments)

    _offer(call, function, _OPTIONS, lambda: True)
    return cast(Function, call)


def inner_kernel(function: Function) -> Function:
    """Compile a function that only kernels call. It must not make or return an array.

    It counts no references to its arrays, which can take most of the time of a short function.
    """
    return _offer_uncounted(function, _OPTIONS)


def inline_kernel(function: Function) -> Function:
    """Compile a small `inner_kernel` into each of its callers."""
    return _offer_uncounted(function, _OPTIONS | {"forceinline": True})


def clock() -> float:
    """Return the seconds on a clock that stops while a kernel is compiled or loaded."""
    return (_Pause.since or perf_counter()) - _Pause.seconds


@cache
def announce_compiling() -> None:
    """Tell the user, once in each process, why the start is slow."""
    logging.getLogger("flocklet").warning(
        "Compiling numerical code, which takes some seconds. This happens once for each policy or "
        "method, and again after an upgrade."
    )


def _kinds(values: tuple[Any, ...]) -> tuple[Any, ...]:
    kinds = tuple(map(type, values))
    if tuple not in kinds:
        return kinds
    return tuple([_kinds(each) if type(each) is tuple else type(each) for each in values])


def _offer(name: Any, function: Any, options: Options, applies: Callable[[], bool]) -> None:
    """Let a kernel that calls `name` get `function`. `applies` is asked while it compiles."""
    register = overload(name, jit_options=options, strict=False)
    register(lambda *_, **__: function if applies() else None)


def _offer_uncounted(function: Function, options: Options) -> Function:
    _offer(function, function, options | _UNCOUNTED, _can_skip_counting)
    _offer(function, function, options, lambda: not _can_skip_counting())
    return function


@cache
def _can_skip_counting() -> bool:
    try:
        numba.njit("void()", **_UNCOUNTED)(lambda: None)
    except Exception:
        return False
    return True


class _Variants:
    """A kernel's machine code for some lists of argument types."""

    def __init__(self, function: Any) -> None:
        self._function = function
        self._signatures: list[tuple[Any, ...]] = []

    def call(self, *_: Any) -> Any:
        """Until `add` replaces this, there is no code for any types."""
        raise TypeError

    def add(self, signature: tuple[Any, ...]) -> None:
        """Load the code for these types from the cache, or else compile and store it."""
        with _compiling():
            if signature in self._signatures:
                return
            name = f"{self._function.__module__}.{self._function.__name__}"
            folder, signatures = KernelFolder(name), [*self._signatures, signature]
            if folder.is_empty():
                announce_compiling()
            compiled = folder.use(lambda path: self._compile(signatures, path))
            self.call, self._signatures = compiled, signatures  # type: ignore[method-assign]

    def _compile(self, signatures: list[tuple[Any, ...]], folder: Path | None) -> Any:
        # Kernels count on machine integers, which Python lacks, so NUMBA_DISABLE_JIT is set aside.
        users = numba.config.CACHE_DIR, numba.config.DISABLE_JIT
        numba.config.CACHE_DIR, numba.config.DISABLE_JIT = str(folder or ""), False
        try:
            return numba.njit(signatures, cache=bool(folder), nogil=True, **_OPTIONS)(
                self._function
            )
        finally:
            numba.config.CACHE_DIR, numba.config.DISABLE_JIT = users


class _Pause:
    """When the clock stopped, if it stands still now, and for how long it has stopped before."""

    lock = threading.Lock()
    since = 0.0
    seconds = 0.0


@contextmanager
def _compiling() -> Iterator[None]:
    """Stop the clock, and the garbage collector, which would add a third to the compile time."""
    with _Pause.lock:
        collecting, _Pause.since = gc.isenabled(), perf_counter()
        gc.disable()
        try:
            yield
        finally:
            if collecting:
                gc.enable()
            _Pause.seconds += perf_counter() - _Pause.since
            _Pause.since = 0.0
