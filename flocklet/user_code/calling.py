"""Calling a function that a user wrote, and checking what it returns."""

import ctypes
import math
import os
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import cloudpickle
import numpy as np

from flocklet.runtime.arrays import Floats, Ints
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


def as_point(answer: object) -> list[float]:
    """Return a policy's answer as three finite numbers."""
    try:
        point = np.asarray(answer)
    except ValueError:
        point = np.empty(0)
    if point.shape == (3,) and point.dtype.kind in "iuf":
        numbers: list[float] = point.tolist()
        if all(map(math.isfinite, numbers)):
            return numbers
    raise TypeError(f"a cell is three finite numbers (x, y, z), not {answer!r:.80}")


def as_points(answer: object, ids: Ints) -> Floats:
    """Return a batched policy's answer as three finite numbers for each of the cloudlets `ids`."""
    points = np.asarray(answer)
    if points.shape != (len(ids), 3) or points.dtype.kind not in "iuf":
        raise TypeError(
            f"it should be a row (x, y, z) for each of the {len(ids):,} cloudlets, and not an "
            f"array of shape {points.shape} and type {points.dtype}"
        )
    if not np.isfinite(points).all():
        row = np.isfinite(points).all(axis=1).argmin()
        raise ValueError(f"the row of cloudlet {ids[row]} is {points[row].tolist()}, not finite")
    return points.astype(np.float64)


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
