"""What a batch leaves on its host's disk: which run it has reached, and what that run printed.

The host's monitor reads both, so they are known even if the worker hangs or dies.
"""

import faulthandler
import io
import os
import signal
import struct
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from time import monotonic
from typing import BinaryIO, NamedTuple, TextIO

import psutil
import ray

from flocklet.user_code.calling import flush_c_streams

END_WITH_STACK = getattr(signal, "SIGUSR2", None)
"""On this signal a worker adds its stack to what the run has printed, and ends."""
KEPT_BYTES = 100_000
_LEFT_OUT = b"[Earlier output is left out.]\n"
_LARGEST_FILE = 100 * KEPT_BYTES
_RECORD = struct.Struct("qdqd")
_REFRESH_SECONDS = 0.1


class Position(NamedTuple):
    """The run that a batch has reached, and the process that does it."""

    pid: int
    created: float
    """With `pid`, this tells the process from a later one that has the same number."""
    run: int
    """Its place in the batch."""
    began: float
    """On the host's monotonic clock, and moved on by the time that was spent compiling."""

    @property
    def seconds(self) -> float:
        """How long the run has taken so far."""
        return monotonic() - self.began


def log_folder(sweep: str) -> Path:
    """Return the folder of a sweep's logs on this node."""
    context = ray.get_runtime_context()
    return Path(context.get_temp_dir(), f"flocklet-{sweep}-{context.get_node_id()[:8]}")


@dataclass(frozen=True)
class BatchLog:
    """The two files of one batch."""

    folder: Path
    number: int

    @property
    def position_file(self) -> Path:
        """It holds one `Position`."""
        return self.folder / f"{self.number}.position"

    @property
    def output_file(self) -> Path:
        """It holds what the present run has printed."""
        return self.folder / f"{self.number}.output"

    def position(self) -> Position | None:
        """Return None unless the batch has begun a run and is unfinished."""
        try:
            return Position(*_RECORD.unpack(self.position_file.read_bytes()))
        except (OSError, struct.error):
            return None

    def output(self) -> bytes:
        """Return the end of what the present run has printed."""
        with suppress(OSError), self.output_file.open("rb") as stream:
            start = stream.seek(max(stream.seek(0, os.SEEK_END) - KEPT_BYTES, 0))
            return _LEFT_OUT * bool(start) + stream.read(KEPT_BYTES)
        return b""

    def trim(self) -> None:
        """Keep a run that prints without end from filling the disk."""
        with suppress(OSError):
            if self.output_file.stat().st_size > _LARGEST_FILE:
                end = self.output()
                with self.output_file.open("ab", buffering=0) as stream:
                    stream.truncate(0)
                    stream.write(end)

    def remove(self) -> None:
        """Delete both files."""
        for file in (self.position_file, self.output_file):
            with suppress(OSError):
                file.unlink()


def logs_in(folder: Path) -> list[BatchLog]:
    """List the logs of the batches that are running, or whose worker has died."""
    return [BatchLog(folder, int(file.stem)) for file in folder.glob("*.position")]


class LogWriter:
    """A worker's side of a `BatchLog`. `clock` stops while kernels are compiled."""

    def __init__(self, log: BatchLog, clock: Callable[[], float]) -> None:
        self._log, self._clock = log, clock
        self._process = os.getpid(), psutil.Process().create_time()
        self._lock = threading.Lock()
        self._run, self._began = 0, clock()

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Keep the log for the length of the block, and remove it afterwards."""
        self._log.folder.mkdir(0o700, exist_ok=True)
        with ExitStack() as stack:
            stack.callback(self._log.remove)
            self._output = stack.enter_context(self._log.output_file.open("ab", buffering=0))
            self._position = stack.enter_context(self._log.position_file.open("wb", buffering=0))
            stack.enter_context(_printing_to(self._output))
            done = threading.Event()
            refresher = threading.Thread(target=self._refresh, args=[done], daemon=True)
            refresher.start()
            stack.callback(refresher.join)
            stack.callback(done.set)
            yield

    def begin(self, run: int) -> None:
        """Note that a run begins, and drop what the last one printed."""
        flush_c_streams()
        self._output.truncate(0)
        with self._lock:
            self._run, self._began = run, self._clock()
        self._write()

    def seconds(self) -> float:
        """Return how long the present run has taken."""
        return self._clock() - self._began

    def output(self) -> bytes:
        """Return the end of what the present run has printed."""
        flush_c_streams()
        return self._log.output()

    def _refresh(self, done: threading.Event) -> None:
        while not done.wait(_REFRESH_SECONDS):
            self._write()

    def _write(self) -> None:
        with self._lock:
            began = monotonic() - self.seconds()
            self._position.seek(0)
            self._position.write(_RECORD.pack(*self._process, self._run, began))


@contextmanager
def _printing_to(file: BinaryIO) -> Iterator[None]:
    """Catch what Python, a compiled library or a child prints. No line waits in Python's buffer."""
    with ExitStack() as stack:
        for number in (1, 2):
            before = os.dup(number)
            stack.callback(os.close, before)
            stack.callback(os.dup2, before, number)
            os.dup2(file.fileno(), number)
        stack.callback(flush_c_streams)
        stack.enter_context(redirect_stdout(_text_stream(1)))
        stack.enter_context(redirect_stderr(_text_stream(2)))
        if sys.platform != "win32" and END_WITH_STACK:
            faulthandler.register(END_WITH_STACK, file, all_threads=False, chain=True)
            stack.callback(faulthandler.unregister, END_WITH_STACK)
        yield


@cache
def _text_stream(number: int) -> TextIO:
    """It is never closed, as a logging handler of one run may still hold it in the next."""
    raw = io.FileIO(number, "w", closefd=False)
    return io.TextIOWrapper(raw, "utf-8", "backslashreplace", write_through=True)
