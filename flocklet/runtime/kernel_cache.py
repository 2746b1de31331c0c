"""Compiled kernels on disk.

numba's own cache checks only the file that defines a kernel, so it returns stale code after a
function in another file has changed. This one is keyed by the content of the whole package.
"""

import hashlib
import os
import pickle
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

import numba
import numpy as np

from flocklet.runtime.version import code_digest

CODE_DIGEST = code_digest()
"""Of the code that this process runs."""

_IN_PACKAGE = Path(__file__).parents[1] / "__pycache__"


@cache
def cache_folder() -> Path | None:
    """Return the folder of this code's kernels, or None if there is nowhere to write."""
    tools = f"{sys.implementation.cache_tag}-numba{numba.__version__}-numpy{np.__version__}"
    for parent in _possible_parents():
        with suppress(OSError):
            folder = parent / f"kernels-{CODE_DIGEST[:16]}" / tools
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            if parent == _IN_PACKAGE:  # Other folders may be shared with other installs.
                for old in set(parent.glob("kernels-*")) - {folder.parent}:
                    shutil.rmtree(old, ignore_errors=True)
            return folder
    return None


def _possible_parents() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "flocklet")
    yield _IN_PACKAGE
    with suppress(RuntimeError):  # A container's user may have no home.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "flocklet")
    with suppress(OSError, AttributeError):
        # A kernel is code, so a folder that another user can write to must not be used.
        private = Path(tempfile.gettempdir(), f"flocklet-{os.getuid()}")
        private.mkdir(0o700, exist_ok=True)
        if (status := private.lstat()).st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private


def _change_times() -> tuple[int, ...]:
    ours = (module for name, module in sys.modules.copy().items() if name.startswith("flocklet."))
    files = filter(None, (getattr(module, "__file__", None) for module in ours))
    return tuple(Path(file).stat().st_ctime_ns for file in files)


@cache
def _is_unchanged(_times: tuple[int, ...]) -> bool:
    """Hash the package again only if a module has been imported or edited since the last time."""
    return code_digest() == CODE_DIGEST


class Entry:
    """The file of one kernel, for one set of argument types and one kind of processor."""

    def __init__(self, name: str, variant: object) -> None:
        digest = hashlib.sha256(repr(variant).encode()).hexdigest()[:16]
        folder = cache_folder()
        self._path = folder and folder / f"{name}-{digest}"

    def exists(self) -> bool:
        """Tell whether it has been stored."""
        return self._path is not None and self._path.exists()

    def load(self) -> object:
        """Return what was stored, or None if it is missing or damaged."""
        with suppress(OSError):
            content = self._path.read_bytes() if self._path else b""
            if content[:32] == hashlib.sha256(content[32:]).digest():
                return pickle.loads(content[32:])
        return None

    def store(self, pickled: bytes) -> None:
        """Write it, unless the package has changed under this process or the disk refuses."""
        with suppress(OSError):
            if self._path and _is_unchanged(_change_times()):
                self._path.write_bytes(hashlib.sha256(pickled).digest() + pickled)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other processes waiting, so that only one of them compiles the kernel."""
        from filelock import FileLock

        with ExitStack() as stack:
            with suppress(OSError, NotImplementedError):  # Some file systems have no locks.
                if self._path:
                    stack.enter_context(FileLock(f"{self._path}.lock"))
            yield
