"""Calling a policy that a user wrote, and checking what it returns."""

import ctypes
import os
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import cloudpickle
import numpy as np

from flocklet.runtime.arrays import Floats
from flocklet.runtime.errors import RunError

_PACKAGE = Path(__file__).parents[1]


@contextmanager
def errors_reported_as(source: str) -> Iterator[None]:
    """Turn an exception into a `RunError` that names its source and the user's line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        raise RunError(f"{source}: {describe(error)}") from error


def describe(error: BaseException) -> str:
    """Return the exception in one line, with the place in the user's code that led to it."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    theirs = [frame for frame in frames if not Path(frame.filename).is_relative_to(_PACKAGE)]
    theirs = [frame for frame in theirs if frame.filename == theirs[0].filename]
    place = f" ({theirs[-1].filename}, line {theirs[-1].lineno})" if theirs else ""
    return f"{type(error).__name__}: {error}{place}"


def as_point(answer: object) -> Floats:
    """Return a policy's answer as three finite numbers."""
    try:
        point = np.asarray(answer)
    except ValueError:
        point = np.empty(0)
    if point.shape != (3,) or point.dtype.kind not in "iuf" or not np.isfinite(point).all():
        raise TypeError(f"a cell is three finite numbers (x, y, z), not {answer!r:.80}")
    return point.astype(np.float64)


def pickled_memory(memory: object, slot: int) -> bytes:
    """Pickle a policy's memory, from which a lost actor is restored."""
    with errors_reported_as(f"the policy's memory after slot {slot} cannot be saved"):
        return bytes(cloudpickle.dumps(memory))


def flush_c_streams() -> None:
    """Write out what a policy printed through a compiled library, as C has a buffer of its own."""
    if os.name == "posix":
        _c_library().fflush(None)


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL(None)
