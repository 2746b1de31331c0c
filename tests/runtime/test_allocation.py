"""Limits, from made-up files in the layout of Linux's cgroups and from Slurm's variables."""

import math
import os
from types import SimpleNamespace

import pytest

from flocklet.engines.sizing import object_store_bytes, usable_cores
from flocklet.runtime import allocation
from flocklet.runtime.memory import free_bytes, total_bytes

GB = 10**9


@pytest.fixture(autouse=True)
def cgroups(tmp_path, monkeypatch):
    """A machine of 64 cores and 100 GB, and a function that puts this process in cgroups."""
    monkeypatch.setattr(allocation, "_CGROUPS", tmp_path)
    monkeypatch.setattr(allocation, "_MEMBERSHIPS", tmp_path / "self")
    monkeypatch.setattr(allocation, "_groups", allocation._groups.__wrapped__)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64))
    memory = SimpleNamespace(total=100 * GB, available=90 * GB)
    monkeypatch.setattr("psutil.virtual_memory", lambda: memory)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)

    def write(memberships, files):
        for name, content in {"self": memberships, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")

    return write


def sizes():
    return usable_cores(), total_bytes(), free_bytes(), object_store_bytes()


def test_without_limits_the_machine_counts(cgroups):
    assert sizes() == (64, 100 * GB, 90 * GB, None)
    cgroups("0::/", {"cpu.max": "max 100000", "memory.max": "max", "memory.current": GB})
    assert sizes() == (64, 100 * GB, 90 * GB, None)


def test_the_tightest_limit_above_a_process_holds_and_cached_files_are_free(cgroups):
    files = {
        "job/cpu.max": "250000 100000",
        "job/memory.max": 8 * GB,
        "job/memory.current": 7 * GB,
        "job/memory.stat": f"anon {2 * GB}\nactive_file {GB}\ninactive_file {4 * GB}",
        "job/step/cpu.max": "400000 100000",
        "job/step/memory.max": "max",
        "job/step/memory.current": GB,
        "other/cpu.max": "100000 100000",
    }
    cgroups("0::/job/step", files)
    assert sizes() == (2, 8 * GB, 6 * GB, 0.6 * GB)


def test_a_container_with_cgroups_v1_sees_its_own_group_as_the_root(cgroups):
    files = {
        "cpu/cpu.cfs_quota_us": 50000,
        "cpu/cpu.cfs_period_us": 100000,
        "memory/memory.limit_in_bytes": 4 * GB,
        "memory/memory.usage_in_bytes": 3 * GB,
        "memory/memory.stat": f"inactive_file 1\ntotal_inactive_file {2 * GB}",
    }
    cgroups("4:memory:/docker/abc\n1:cpu,cpuacct:/docker/abc", files)
    assert sizes()[:3] == (1, 4 * GB, 3 * GB)
    cgroups("1:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": -1})
    assert math.isinf(allocation.cpu_limit())


@pytest.mark.parametrize(
    ("job", "cores", "mebibytes"),
    [
        ({"CPUS_ON_NODE": 4, "MEM_PER_CPU": 2000}, 4, 8000),
        ({"CPUS_ON_NODE": 3, "MEM_PER_NODE": 9000}, 3, 9000),
        ({"CPUS_ON_NODE": 3, "MEM_PER_NODE": 0}, 3, None),
        ({"MEM_PER_NODE": 9000}, 64, None),  # The shell of salloc, on a login node.
    ],
)
def test_a_slurm_job_keeps_to_its_share(monkeypatch, job, cores, mebibytes):
    for name, value in job.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    assert sizes()[:2] == (cores, mebibytes * 2**20 if mebibytes else 100 * GB)
    assert free_bytes() < total_bytes()


def test_shared_pages_count_in_each_process_of_a_slurm_job(monkeypatch):
    """Slurm adds up the resident sizes, and ends a job whose sum is too large."""
    process = SimpleNamespace(memory_info=lambda: SimpleNamespace(rss=GB, shared=0.75 * GB))
    monkeypatch.setattr(allocation, "_job_processes", lambda *_: 3 * [process])
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "2")
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "4096")
    assert free_bytes() == 2**32 - 3 * GB
