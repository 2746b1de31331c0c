"""The actor that watches a sweep's runs on one host, and stops any that takes too much.

It is a process of its own, as a policy can keep every thread of its worker from running.
"""

import math
import shutil
import threading
import time
from contextlib import suppress
from typing import NamedTuple

import psutil

from flocklet.experiments.studies.batch_log import END_WITH_STACK, BatchLog, log_folder, logs_in
from flocklet.files.limits import MEGABYTE, size_in_words
from flocklet.runtime.allocation import held_bytes
from flocklet.runtime.memory import free_bytes, total_bytes

_POLL_SECONDS = 0.05
_STACK_SECONDS = 2.0
_END_SECONDS = 5.0
_ORDINARY_BYTES = 500 * MEGABYTE
"""A worker may hold this much for a small run, once it has compiled the kernels."""


class Running(NamedTuple):
    """The run that a batch has reached."""

    run: int
    """Its place in the batch."""
    seconds: float


class Death(NamedTuple):
    """How a batch's worker ended."""

    run: int
    """The place in the batch of the run that it was doing."""
    cause: str | None = None
    """Why the monitor stopped it, if it did."""
    is_final: bool = False
    """Another try would end the same way."""
    output: bytes = b""


class _Worker(NamedTuple):
    log: BatchLog
    process: psutil.Process
    running: Running


class Monitor:
    """One for each sweep and host."""

    def __init__(self, sweep: str, run_timeout: float | None) -> None:
        self._folder, self._timeout = log_folder(sweep), run_timeout or math.inf
        total = total_bytes()
        # Ray itself kills workers, guilty or not, once 5 % is left.
        self._reserve = min(0.05 * total + 500 * MEGABYTE, 0.15 * total)
        self._stopped: dict[int, Death] = {}
        threading.Thread(target=self._watch, daemon=True).start()

    def running(self) -> dict[int, Running]:
        """Return the run that each batch has reached, by the batch's number."""
        return {worker.log.number: worker.running for worker in self._workers()}

    def death(self, number: int) -> Death | None:
        """Say how a batch's worker ended, or return None if it was in no run."""
        log = BatchLog(self._folder, number)
        position, output = log.position(), log.output()
        log.remove()
        death = self._stopped.pop(number, None) or (position and Death(position.run))
        return death._replace(output=output) if death else None

    def close(self) -> None:
        """Remove the sweep's files from this host."""
        shutil.rmtree(self._folder, ignore_errors=True)

    def _watch(self) -> None:
        while True:
            time.sleep(_POLL_SECONDS)
            with suppress(OSError, psutil.Error):
                workers = self._workers()
                for worker in workers:
                    worker.log.trim()
                self._keep_memory_free(workers)
                self._keep_time([each for each in workers if each.running.seconds > self._timeout])

    def _workers(self) -> list[_Worker]:
        found = []
        for log in logs_in(self._folder):
            with suppress(psutil.Error):
                if (at := log.position()) and log.number not in self._stopped:
                    process = psutil.Process(at.pid)
                    # The system works this time out from its clock, which may be set meanwhile.
                    if abs(process.create_time() - at.created) < 60:
                        found.append(_Worker(log, process, Running(at.run, at.seconds)))
        return found

    def _keep_time(self, late: list[_Worker]) -> None:
        # Listed first, as children cannot be found once their parent has ended.
        families = [process for worker in late for process in _family(worker.process)]
        for worker in late:
            cause = f"it was stopped after {self._timeout:g} s, the limit of --run-timeout."
            self._stopped[worker.log.number] = Death(worker.running.run, cause, is_final=True)
            if END_WITH_STACK:
                with suppress(psutil.Error):
                    worker.process.send_signal(END_WITH_STACK)
        psutil.wait_procs([worker.process for worker in late], _STACK_SECONDS)
        _kill(families)

    def _keep_memory_free(self, workers: list[_Worker]) -> None:
        """Stop the largest run when memory is nearly full, unless it is too small to matter."""
        if not workers or (free := free_bytes()) > self._reserve:
            return
        families = [_family(worker.process) for worker in workers]
        held = [sum(map(held_bytes, family)) for family in families]
        if (most := max(held)) < max(free, _ORDINARY_BYTES):
            return
        worker, is_alone = workers[held.index(most)], most > 2 * (sum(held) - most)
        advice = "Check what the policy keeps, or use a smaller scenario."
        cause = (
            f"it was stopped when it held {size_in_words(most)} of memory and its host had "
            f"{size_in_words(free)} left. {advice if is_alone else 'Lower --workers.'}"
        )
        self._stopped[worker.log.number] = Death(worker.running.run, cause, is_alone)
        _kill(families[held.index(most)])


def _family(process: psutil.Process) -> list[psutil.Process]:
    with suppress(psutil.Error):
        return [process, *process.children(recursive=True)]
    return []


def _kill(processes: list[psutil.Process]) -> None:
    """Wait for their end too, or the memory that they still hold would count against others."""
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(processes, _END_SECONDS)
