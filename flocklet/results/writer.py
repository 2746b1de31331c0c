"""Writing into a results folder: one writer at a time, and whole runs only."""

import json
import logging
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from flocklet.files import atomic
from flocklet.results.csv_rows import write_rows
from flocklet.results.disk_errors import FORBIDDEN
from flocklet.results.layout import RUN_FILE, RUNS, OnDisk
from flocklet.results.own_files import keeping_edits
from flocklet.results.set_aside import RunNames, set_aside_report
from flocklet.runtime.errors import InputError, RunError
from flocklet.runtime.file_lock import LockedError, held
from flocklet.runtime.kernel_cache import CODE_DIGEST

LOCK = ".lock"


class FolderWriter:
    """A results folder that this process has to itself. `locked` gives it `check_lock`."""

    def __init__(self, path: Path, run_names: RunNames, check_lock: Callable[[], None]) -> None:
        self.path, self._run_names, self._check_lock = path, run_names, check_lock
        self.superseded: Path | None = None
        """Where outdated runs went when the folder was opened, if any did."""

    def has(self, name: str) -> bool:
        """Tell whether the run is finished."""
        return (self.path / RUNS / name / RUN_FILE).is_file()

    @contextmanager
    def new_run(self, name: str) -> Iterator[OnDisk]:
        """Yield a place for the run's files, which appear together when the block ends.

        Waiting for the disk would take longer than a small run does. A run that a power cut
        spoils fails its hashes instead, when the folder is next written to, and is made again.
        """
        draft = self.path / RUNS / f".{name}{atomic.PARTIAL}"
        self._check_lock()
        draft.mkdir(parents=True)
        try:
            yield OnDisk(draft)
            self._check_lock()
            set_aside_report(self.path)
            draft.rename(draft.with_name(name))
        except BaseException:
            self._check_lock()  # Else the draft may be the new writer's.
            shutil.rmtree(draft, ignore_errors=True)
            raise

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield the summary row of each finished run, in the experiment's order."""
        return (description["summary"] for description in self._descriptions())

    def warn_of_other_code(self) -> None:
        """Say if finished runs were made before Flocklet's own files were edited or replaced."""
        digests = (each.get("code_sha256", CODE_DIGEST) for each in self._descriptions())
        if others := sum(digest != CODE_DIGEST for digest in digests):
            logging.getLogger("flocklet").warning(
                f"Flocklet's own code has changed since {others:,} of the runs in {self.path} were "
                "made. They are reused. If the change affects results, give --out a new folder."
            )

    def write_table(self, name: str, rows: Callable[[], Iterator[dict[str, Any]]]) -> None:
        """Write a CSV file. If the user has edited the last one, a copy of that is kept."""
        self._check_lock()
        with keeping_edits(self.path / name):
            write_rows(self.path / name, rows)

    def _descriptions(self) -> Iterator[dict[str, Any]]:
        for name in filter(self.has, self._run_names()):
            yield json.loads((self.path / RUNS / name / RUN_FILE).read_bytes())


@contextmanager
def locked(path: Path) -> Iterator[Callable[[], None]]:
    """Hold the folder for this process, or raise `InputError`.

    Yields a function that raises `RunError` if the folder has since been lost. That can happen
    only without ``flock``, to a process that was suspended.
    """

    def check() -> None:
        if not is_ours():
            raise RunError(
                f"{path}: another Flocklet has taken over this folder, or its lock was deleted. "
                "The finished runs are kept. Repeat the command once no other job writes there."
            )

    with ExitStack() as stack:
        try:
            is_ours = stack.enter_context(held(path / LOCK, 0))
        except LockedError as error:
            message = f"{path}: another Flocklet is writing there. Wait, or change --out."
            if error.marker:
                message += f" If no job on any host is writing there, delete {error.marker}."
            raise InputError(message) from None
        except OSError as error:
            if error.errno not in FORBIDDEN:
                raise
            raise InputError(
                f"{path}: you may not write there ({error.strerror}). Any stored runs are safe. "
                "Copy the folder to where you may write, and give the copy instead."
            ) from None
        yield check
