"""A run's files on their way from a worker to the driver, which may share no disk."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, BinaryIO, cast

import ray

from flocklet.files.limits import MEGABYTE
from flocklet.results.layout import Store

PIECE_BYTES = 8 * MEGABYTE


@dataclass
class RunFiles:
    """A `Store` that puts large files in Ray's object store piece by piece, as they are written.

    That store spills to disk, so neither the worker nor the driver holds a large run in memory.
    """

    files: dict[str, list[Any]] = field(default_factory=dict)
    """The pieces of each file: references, and then its last bytes."""
    size: int = 0

    @contextmanager
    def create(self, name: str) -> Iterator[BinaryIO]:
        """Open a new file for writing."""
        stream = _PieceWriter()
        yield cast(BinaryIO, stream)
        self.files[name] = [*stream.pieces, bytes(stream.rest)]
        self.size += stream.tell()

    def open(self, name: str) -> BinaryIO:
        """Open a file for reading."""
        return cast(BinaryIO, _PieceReader(self._pieces(name, ray.get)))

    def unpack(self, store: Store, fetch: Callable[[Any], bytes] = ray.get) -> None:
        """Copy the files to another store. `fetch` gets a piece from the worker's host."""
        for name in self.files:
            with store.create(name) as stream:
                for piece in self._pieces(name, fetch):
                    stream.write(piece)

    def _pieces(self, name: str, fetch: Callable[[Any], bytes]) -> Iterator[bytes]:
        *references, last = self.files[name]
        yield from map(fetch, references)
        yield last


class _PieceWriter(io.RawIOBase):
    def __init__(self) -> None:
        self.pieces: list[Any] = []
        self.rest = bytearray()
        self._written = 0

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._written

    def write(self, data: Any) -> int:
        self.rest += data
        self._written += len(data)
        if len(self.rest) >= PIECE_BYTES:
            self.pieces.append(ray.put(bytes(self.rest)))
            self.rest.clear()
        return len(data)


class _PieceReader(io.RawIOBase):
    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._piece = pieces, io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not (count := self._piece.readinto(buffer)):
            if (piece := next(self._pieces, None)) is None:
                break
            self._piece = io.BytesIO(piece)
        return count
