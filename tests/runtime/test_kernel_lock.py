"""No lock on a kernel's folder keeps a process waiting for ever."""

from pathlib import Path

import pytest
from filelock import FileLock

from flocklet.runtime import kernel_cache
from tests.runtime.no_flock import leave_lease, leave_old_marker, refuse_flock


@pytest.fixture
def lock(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(kernel_cache, "_is_unchanged", lambda: True)
    monkeypatch.setattr(kernel_cache, "_WAIT_SECONDS", 0.1)
    return Path(tmp_path, "kernel.lock")


def folder_used():
    return kernel_cache.KernelFolder("kernel").use(lambda folder: folder)


def test_the_marker_of_a_job_that_died_on_another_host_is_taken_over(lock, monkeypatch):
    refuse_flock(monkeypatch, lock.parent)
    lease = leave_lease(lock)
    assert folder_used() == lock.with_name("kernel")
    assert not lease.exists()


def test_a_marker_that_cannot_be_judged_is_named_and_the_cache_left_alone(
    lock, monkeypatch, caplog
):
    refuse_flock(monkeypatch, lock.parent)
    leave_old_marker(lock)
    assert folder_used() is None
    assert f"{lock} is held" in caplog.text


def test_a_holder_that_never_lets_go_is_not_waited_for(lock):
    with FileLock(lock):
        assert folder_used() is None
    assert folder_used() == lock.with_name("kernel")
