"""SQLite databases, which are only ever read."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from flocklet.files import limits
from flocklet.files.binary import open_binary, open_stored
from flocklet.files.text import container
from flocklet.runtime.errors import InputError


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """Yield the path of a database within the size limit: its own, unless it is gzipped."""
    if container(path) != "sqlite":
        raise InputError(f"{path}: this is not an SQLite database. Leave out trace.format.")
    with open_stored(path) as stored, open_binary(path, limits.TABLE_BYTES) as stream:
        if stored.read(6) == b"SQLite":
            yield path.resolve()
            return
        with TemporaryDirectory(prefix="flocklet-") as folder:
            with Path(folder, "unpacked.gpkg").open("wb") as copy:
                shutil.copyfileobj(stream, copy)
            yield Path(copy.name)


@contextmanager
def connect(path: Path) -> Iterator[sqlite3.Connection]:
    """Open a database. Any failure of a query inside the block becomes an `InputError`."""
    with unpacked(path) as file:
        # Without a log to replay, SQLite need not write beside the file, which may be forbidden.
        mode = "mode=ro" if Path(f"{file}-wal").exists() else "immutable=1"
        try:
            with closing(sqlite3.connect(f"{file.as_uri()}?{mode}", uri=True)) as connection:
                yield connection
        except (sqlite3.Error, UnicodeError) as error:
            raise InputError(
                f"{path}: the SQLite database cannot be read ({error!s:.80}). Write it again."
            ) from None


def table_names(connection: sqlite3.Connection) -> set[str]:
    """Name the stored tables. Views are left out, as one can compute without end."""
    rows = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
    return {name for (name,) in rows}
