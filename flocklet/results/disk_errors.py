"""What to say when the disk does not take what is derived from finished runs."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from flocklet.runtime.errors import RunError

FULL = (errno.ENOSPC, errno.EDQUOT)
FORBIDDEN = (errno.EACCES, errno.EPERM, errno.EROFS)


@contextmanager
def explaining_the_disk(folder: Path, what: str, command: str) -> Iterator[None]:
    """Turn an error in writing `what` into a `RunError` that names the `command` to use next."""
    try:
        yield
    except OSError as error:
        if error.errno not in (*FULL, *FORBIDDEN):
            raise
        fix = "Free some space or move" if error.errno in FULL else "Allow writing there or copy"
        raise RunError(
            f"{folder}: {what} cannot be written ({error.strerror}). The runs are safe. "
            f"{fix} the folder, then give it to `{command}`."
        ) from error
