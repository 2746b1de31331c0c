"""A file's bytes, unpacked if it is gzipped, within the size limits."""

import gzip
import io
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from flocklet.files import limits
from flocklet.runtime.errors import InputError

_GZIP = b"\x1f\x8b"


@contextmanager
def open_stored(path: Path | str) -> Iterator[io.BufferedReader]:
    """Open a regular file as it is stored, or raise an `InputError` that says why not."""
    try:
        mode = Path(path).stat().st_mode
        stream = Path(path).open("rb") if stat.S_ISREG(mode) else None  # noqa: SIM115
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise InputError(f"{path}: no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be opened ({error.strerror}). Check the path.") from None
    if stream is None:
        # Readers look at the start of a file and then read it again, which a pipe cannot do.
        kind = "a folder" if stat.S_ISDIR(mode) else "a pipe or device"
        raise InputError(f"{path}: this is {kind}, not a file. Give the path of a file.")
    with stream:
        yield stream


@contextmanager
def open_binary(path: Path | str, limit: int = limits.FILE_BYTES) -> Iterator[BinaryIO]:
    """Open a file as a forward-only stream of bytes, unpacking gzip whatever the file's name.

    A missing file, a folder, damaged gzip and more than `limit` bytes raise `InputError`.
    """
    with open_stored(path) as stored:
        if Path(path).stat().st_size > limit:
            raise _too_large(path, limit)
        if stored.peek(2).startswith(_GZIP):
            with io.BufferedReader(_Unpacked(stored, path, limit)) as unpacked:
                yield unpacked
        else:
            yield stored


def _too_large(path: Path | str, limit: int) -> InputError:
    return InputError(
        f"{path}: it holds more than {limits.size_in_words(limit)}, the limit for this kind of "
        "file. Check that it is the right file, or keep only the part that you need."
    )


class _Unpacked(io.RawIOBase):
    """A gzip stream that counts what comes out of it."""

    def __init__(self, stored: io.BufferedReader, path: Path | str, limit: int) -> None:
        self._stored, self._path, self._limit = stored, path, limit
        self._gzip = gzip.GzipFile(fileobj=stored)
        self._count = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            data = self._gzip.read(min(len(buffer), 4 * limits.MEGABYTE))
        except (EOFError, OSError, zlib.error) as error:
            cause = "is cut short" if isinstance(error, EOFError) else "is damaged"
            raise InputError(
                f"{self._path}: the gzip file {cause}. Copy or download it again."
            ) from None
        self._count += len(data)
        if self._count > self._limit:
            raise _too_large(self._path, self._limit)
        if self._count > max(limits.EXPANSION_FREE_BYTES, limits.EXPANSION * self._stored.tell()):
            raise InputError(
                f"{self._path}: it unpacks to over {limits.EXPANSION} times its size, which is "
                "past the limit. If it is the right file, unpack it yourself and give the result."
            )
        buffer[: len(data)] = data
        return len(data)
