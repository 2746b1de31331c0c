"""Telling the files that Flocklet wrote in a results folder from those that a user changed."""

import filecmp
import hashlib
import json
import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from flocklet.files import atomic

_HASHES = ".report.json"
"""The SHA-256 of each summary and report file, as Flocklet last wrote it."""


class OwnFiles:
    """The record of what Flocklet wrote in one folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        try:
            self._hashes: dict[str, str] = dict(json.loads((folder / _HASHES).read_bytes()))
        except (OSError, ValueError, TypeError):
            self._hashes = {}

    def __contains__(self, path: Path) -> bool:
        """Tell whether the file is still as Flocklet wrote it."""
        digest = self._hashes.get(self._name(path))
        return digest is not None and path.is_file() and digest == sha256(path)

    def add(self, path: Path) -> None:
        """Note that Flocklet has just written the file."""
        self._hashes[self._name(path)] = sha256(path)

    def save(self) -> None:
        """Store the record."""
        atomic.write_text(self._folder / _HASHES, json.dumps(self._hashes, indent=1))

    def _name(self, path: Path) -> str:
        return path.relative_to(self._folder).as_posix()


@contextmanager
def keeping_edits(path: Path) -> Iterator[None]:
    """Let the block replace or remove a file, after copying it if the user has changed it."""
    ours, copy = OwnFiles(path.parent), None
    if path.is_file() and path not in ours:
        copy = shutil.copy2(path, kept_name(path))
    yield
    if path.is_file():
        ours.add(path)
        ours.save()
    if copy and path.is_file() and filecmp.cmp(path, copy, shallow=False):
        Path(copy).unlink()  # The folder is older than the record, and nothing was lost.
    elif copy:
        logging.getLogger("flocklet").warning(f"The earlier {path.name} is kept as {copy}.")


def kept_name(path: Path) -> Path:
    """Return the first free one of ``NAME.kept-1.EXT``, ``NAME.kept-2.EXT`` …"""
    names = (path.with_stem(f"{path.stem}.kept-{number}") for number in count(1))
    return next(free for free in names if not free.exists())


def sha256(path: Path) -> str:
    """Hash a file of any size."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
