"""Checking the arguments of the public functions, which may be of any type."""

import os
from numbers import Real
from pathlib import Path
from typing import Any

from flocklet.runtime.errors import InputError


def as_path(value: object, name: str) -> Path:
    """Return the path with ``~`` expanded, or raise `InputError`."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name}: a {type(value).__name__} is not a path. Give text or a Path.")
    return Path(value).expanduser()


def is_positive(value: Any) -> bool:
    """Tell whether a value is a number above 0, be it Python's or numpy's."""
    return isinstance(value, Real) and float(value) > 0
