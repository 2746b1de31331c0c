"""What a sweep's failed runs printed: a text file for each, beside failures.csv."""

import re
from collections.abc import Container
from contextlib import suppress
from pathlib import Path

from flocklet.files import atomic
from flocklet.results.layout import FAILED_OUTPUT

_RUN_NAME = re.compile(r".+-seed\d+-[0-9a-f]{12}")


def keep_output(folder: Path, run: str, output: bytes) -> None:
    """Store the output in place of an earlier try's. A run that printed nothing has no file."""
    file = folder / FAILED_OUTPUT / f"{run}.txt"
    if output:
        atomic.write_bytes(file, output)
    else:
        file.unlink(missing_ok=True)


def clear_output(folder: Path, keep: Container[str]) -> None:
    """Remove the output of the runs that failures.csv no longer lists, and no other file."""
    for file in (folder / FAILED_OUTPUT).glob("*.txt"):
        if _RUN_NAME.fullmatch(file.stem) and file.stem not in keep:
            file.unlink()
    with suppress(OSError):
        (folder / FAILED_OUTPUT).rmdir()
