"""Kernels, and their cache, which is tried on a copy of the lowest layer with two more files."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import flocklet
from flocklet.world.records import DEVICE
from flocklet.world.spatial_index import Index, build_index

INNER = (
    "from flocklet.runtime.compiled import inner_kernel\n@inner_kernel\ndef factor(): return {}\n"
)
OUTER = """
from time import perf_counter
from flocklet.runtime.compiled import clock, kernel
from flocklet.inner import factor

@kernel
def scaled(x):
    return x * factor()

wall, stopped = perf_counter(), clock()
print(scaled(10), clock() - stopped < perf_counter() - wall, len(scaled.stats.cache_misses))
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "site" / "flocklet"
    folder.mkdir(parents=True)
    for name in ("__init__", "compiled", "kernel_cache", "numba_compiler", "version"):
        shutil.copy(Path(flocklet.__file__).with_name(f"{name}.py"), folder)
    (folder / "inner.py").write_text(INNER.format(2))
    (folder / "outer.py").write_text(OUTER)
    return folder


def start(package, **variables):
    home = {"HOME": str(package.parents[1] / "home"), "XDG_CACHE_HOME": "", "NUMBA_CACHE_DIR": ""}
    return subprocess.Popen(
        [sys.executable, "-B", "-c", "import flocklet.outer"],
        cwd=package.parent,
        env=os.environ | home | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def run(package, **variables):
    out, err = start(package, **variables).communicate()
    return out.strip(), err


def test_the_first_use_says_that_it_compiles_and_the_second_does_not_compile(package):
    out, err = run(package)
    assert out == "20 True 1"
    assert "Compiling" in err
    assert "once" in err
    assert run(package) == ("20 True 0", "")


@pytest.mark.parametrize("writable", [True, False])
def test_a_change_in_another_file_is_compiled_even_with_the_old_timestamp(package, writable):
    if not writable:  # Unlike a mode, a file in the way stops root too.
        (package / "__pycache__").touch()
    assert run(package)[0] == "20 True 1"
    assert bool(list(package.parents[1].glob("home/.cache/flocklet/*"))) != writable
    before = (package / "inner.py").stat()
    (package / "inner.py").write_text(INNER.format(3))
    os.utime(package / "inner.py", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert run(package)[0] == "30 True 1"


def test_with_no_writable_install_or_home_the_cache_is_a_private_temporary_folder(
    package, tmp_path
):
    (package / "__pycache__").touch()
    (tmp_path / "home").touch()
    assert [run(package, TMPDIR=str(tmp_path))[0] for _ in range(2)] == ["20 True 1", "20 True 0"]
    (tmp_path / f"flocklet-{os.getuid()}").chmod(0o777)
    assert run(package, TMPDIR=str(tmp_path))[0] == "20 True 1"


def test_kernels_are_compiled_even_if_numba_is_told_not_to(package):
    assert run(package, NUMBA_DISABLE_JIT="1")[0] == "20 True 1"


def test_a_damaged_file_is_compiled_again(package):
    run(package)
    (entry,) = (file for file in package.rglob("flocklet.outer.*") if file.suffix != ".lock")
    entry.write_bytes(entry.read_bytes()[:-100])
    assert [run(package)[0] for _ in range(2)] == ["20 True 1", "20 True 0"]


def test_of_processes_that_start_together_one_compiles(package):
    outputs = [each.communicate()[0].strip() for each in [start(package) for _ in range(3)]]
    assert sorted(outputs) == ["20 True 0", "20 True 0", "20 True 1"]


def test_a_kernel_is_not_stored_once_the_package_has_changed_under_its_process(package):
    edit = "import flocklet.inner as inner\nopen(inner.__file__, 'a').write('# edited')\n"
    (package / "outer.py").write_text(f"{OUTER}{edit}print(scaled(0.5))\n")
    assert run(package)[0].split() == ["20", "True", "1", "1.0"]
    assert len([file for file in package.rglob("flocklet.outer.*") if file.suffix != ".lock"]) == 1


def test_kernels_return_the_shared_dtype_and_keep_their_classes_alive():
    devices = np.zeros(3, DEVICE)
    index = build_index(devices)
    assert type(index) is Index
    assert index.items.dtype is DEVICE
    before = sys.getrefcount(Index), sys.getrefcount(DEVICE)
    for _ in range(1000):
        build_index(devices)
    assert (sys.getrefcount(Index), sys.getrefcount(DEVICE)) == before


def test_a_kernel_still_tells_one_layout_of_an_array_from_another():
    devices = np.zeros(6, DEVICE)
    devices["x"] = [0, 50, 1, 50, 2, 50]
    assert sorted(build_index(devices).items["x"]) == [0, 1, 2, 50, 50, 50]
    assert sorted(build_index(devices[::2]).items["x"]) == [0, 1, 2]
