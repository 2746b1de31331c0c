"""The names in a results folder, and the two places where a run's files can be."""

import io
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, Protocol

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
SUMMARY = "summary.csv"
FAILURES = "failures.csv"
FAILED_OUTPUT = "failures"
REPORT = "report.html"
FIGURES = "figures"
RUNS = "runs"
RUN_FILE = "run.json"


class Store(Protocol):
    """The files of one run."""

    def create(self, name: str) -> AbstractContextManager[BinaryIO]:
        """Open a new file for writing."""

    def open(self, name: str) -> BinaryIO:
        """Open a file for reading, or raise `FileNotFoundError`."""


@dataclass(frozen=True)
class OnDisk:
    """A run's files in a folder."""

    folder: Path

    def create(self, name: str) -> AbstractContextManager[BinaryIO]:
        """Open a new file for writing."""
        return (self.folder / name).open("xb")

    def open(self, name: str) -> BinaryIO:
        """Open a file for reading."""
        return (self.folder / name).open("rb")


@dataclass(frozen=True)
class InMemory:
    """A run's files as bytes, as a notebook holds them and a worker sends them back."""

    files: dict[str, bytes] = field(default_factory=dict)

    @contextmanager
    def create(self, name: str) -> Iterator[BinaryIO]:
        """Open a new file for writing."""
        stream = io.BytesIO()
        yield stream
        self.files[name] = stream.getvalue()

    def open(self, name: str) -> BinaryIO:
        """Open a file for reading."""
        if name not in self.files:
            raise FileNotFoundError(name)
        return io.BytesIO(self.files[name])
