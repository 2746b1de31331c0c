"""Files and folders that appear whole or not at all.

Work in progress lies beside its target under a hidden name that ends in `PARTIAL`. A failure,
such as a full disk, removes it and raises the `OSError` under the target's name. Only a killed
process leaves it behind.
"""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

PARTIAL = ".partial"


def write_bytes(path: Path | str, data: bytes) -> None:
    """Write or replace a file, making its folder if need be. On failure the old file stays."""
    with writing(path) as stream:
        stream.write(data)


def write_text(path: Path | str, text: str) -> None:
    """Write UTF-8 text as `write_bytes` does, with its line ends as they are."""
    write_bytes(path, text.encode(errors="backslashreplace"))


@contextmanager
def writing(path: Path | str) -> Iterator[BinaryIO]:
    """Yield a stream whose bytes replace `path` when the block ends without an error."""
    target = Path(os.path.realpath(path))  # A link keeps pointing at the file.
    if target.exists() and not (target.is_file() or target.is_dir()):
        with target.open("wb") as device:  # Such as /dev/null, which must not be replaced.
            yield device
        return
    with _temporary_for(target) as temporary:
        with temporary.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(OSError):
            shutil.copymode(target, temporary)
        temporary.replace(target)


@contextmanager
def new_folder(path: Path | str) -> Iterator[Path]:
    """Yield an empty folder to fill, which becomes `path` when the block ends without an error.

    `path` may be an empty folder. Anything else there is kept, and raises `FileExistsError`.
    """
    target = Path(os.path.realpath(path))
    _check_free(target)
    with _temporary_for(target) as temporary:
        temporary.mkdir()
        yield temporary
        for entry in [*temporary.rglob("*"), temporary]:
            _sync(entry)
        try:
            if os.name == "nt" and target.is_dir():
                target.rmdir()
            temporary.rename(target)
        except OSError:
            _check_free(target)
            raise


def _check_free(target: Path) -> None:
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(target))


@contextmanager
def _temporary_for(target: Path) -> Iterator[Path]:
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.parent / f".{target.name[:40]}.{secrets.token_hex(6)}{PARTIAL}"
    try:
        yield temporary
    except BaseException as error:
        shutil.rmtree(temporary, ignore_errors=True)
        with suppress(OSError):
            temporary.unlink()
        if isinstance(error, OSError) and error.errno and error.filename in (None, str(temporary)):
            raise OSError(error.errno, error.strerror, str(target)) from error
        raise
    _sync(target.parent)


def _sync(path: Path) -> None:
    """Flush a file or a folder's entries to the disk, where the system can."""
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EIO):
            raise
