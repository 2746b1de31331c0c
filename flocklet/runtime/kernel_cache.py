"""Compiled kernels on disk.

numba's own cache checks only the file that defines a kernel, so it returns stale code after a
function in another file has changed. So it is given a folder that is keyed by the content of the
whole package.
"""

import logging
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

import numba
import numpy as np
from numba.core.errors import NumbaError  # noqa: TID251

from flocklet.runtime.version import code_digest

Compiled = TypeVar("Compiled")

CODE_DIGEST = code_digest()
"""Of the code that this process runs."""

_IN_PACKAGE = Path(__file__).parents[1] / "__pycache__"
_WAIT_SECONDS = 45.0
"""For another process to compile one kernel, which takes seconds."""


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


def _is_unchanged() -> bool:
    """Tell whether the imported modules' files are still those of `CODE_DIGEST`."""
    ours = (module for name, module in sys.modules.copy().items() if name.startswith("flocklet."))
    files = filter(None, (getattr(module, "__file__", None) for module in ours))
    with suppress(OSError):
        return _has_same_digest(max(os.stat(file).st_ctime_ns for file in files))  # noqa: PTH116
    return False


@cache
def _has_same_digest(_last_change: int) -> bool:
    """Hash the package again only if a file is newer than at the last time."""
    return code_digest() == CODE_DIGEST


class KernelFolder:
    """Where numba keeps one kernel. There is none once the package has changed under a process."""

    def __init__(self, name: str) -> None:
        folder = cache_folder()
        self._path = folder / name if folder and _is_unchanged() else None

    def is_empty(self) -> bool:
        """Tell whether the kernel has yet to be compiled."""
        return self._path is None or not any(self._path.glob("*/*"))

    def use(self, compile_in: Callable[[Path | None], Compiled]) -> Compiled:
        """Load or compile the kernel in this folder, or without one if the disk refuses."""
        if self._path is None:
            return compile_in(None)
        with self._locked() as may_use:
            for _ in range(2 if may_use else 0):
                try:
                    self._path.mkdir(exist_ok=True)
                    return compile_in(self._path)
                except NumbaError:
                    raise
                except Exception:  # A damaged file can raise anything, as it is a pickle.
                    shutil.rmtree(self._path, ignore_errors=True)
        return compile_in(None)

    @contextmanager
    def _locked(self) -> Iterator[bool]:
        """Keep other processes waiting, so that one compiles, and no two change numba's index.

        Yields False if another process does not let go.
        """
        from flocklet.runtime.file_lock import LockedError, held

        lock, may_use = Path(f"{self._path}.lock"), True
        with ExitStack() as stack:
            try:
                with suppress(OSError):  # Kernels can still be loaded from a full disk.
                    stack.enter_context(held(lock, _WAIT_SECONDS))
            except LockedError as error:
                may_use = False
                logging.getLogger("flocklet").warning(
                    f"{error.marker or lock} is held by another process, so this code is compiled "
                    "without the cache. If no other Flocklet is running, delete that file."
                )
            yield may_use
