"""Kernels, and their cache, which is tried on a copy of the lowest layer with two more files."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import flocklet
from flocklet.runtime.compiled import kernel
from flocklet.world.records import DEVICE
from flocklet.world.spatial_index import build_index

INNER = """
from flocklet.runtime.compiled import inner_kernel

@inner_kernel
def factor():
    return {}
"""
OUTER = """
import os
os.environ["NUMBA_DEBUG_CACHE"] = "1"
from time import perf_counter
from flocklet.runtime.compiled import clock, kernel
from flocklet.inner import factor

@kernel
def scaled(x):
    return x * factor()

wall, stopped = perf_counter(), clock()
print(scaled(10), clock() - stopped < perf_counter() - wall)
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "site" / "flocklet"
    folder.mkdir(parents=True)
    ours = Path(flocklet.__file__).parent
    shutil.copy(ours / "__init__.py", folder)
    shutil.copytree(
        ours / "runtime", folder / "runtime", ignore=shutil.ignore_patterns("__pycache__")
    )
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
    return printed(out), err


def printed(out):
    """What the module printed, and then how many kernels numba says that it stored."""
    lines = [line for line in out.splitlines() if not line.startswith("[cache]")]
    return " ".join([*lines, str(out.count("data saved"))])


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
    out, err = run(package, TMPDIR=str(tmp_path))
    assert (out, "Compiling" in err) == ("20 True 0", True)


def test_kernels_are_compiled_even_if_numba_is_told_not_to(package):
    assert run(package, NUMBA_DISABLE_JIT="1")[0] == "20 True 1"


@pytest.mark.parametrize("suffix", ["nbc", "nbi"])
def test_a_damaged_file_is_compiled_again(package, suffix):
    run(package)
    (entry,) = package.rglob(f"*.{suffix}")
    entry.write_bytes(entry.read_bytes()[:-100])
    assert [run(package)[0] for _ in range(2)] == ["20 True 1", "20 True 0"]


def test_of_processes_that_start_together_one_compiles(package):
    outputs = [printed(each.communicate()[0]) for each in [start(package) for _ in range(3)]]
    assert sorted(outputs) == ["20 True 0", "20 True 0", "20 True 1"]


def test_a_kernel_is_not_stored_once_the_package_has_changed_under_its_process(package):
    edit = "import flocklet.inner as inner\nopen(inner.__file__, 'a').write('# edited')\n"
    (package / "outer.py").write_text(f"{OUTER}{edit}print(scaled(0.5))\n")
    assert run(package)[0] == "20 True 1.0 1"
    assert len(list(package.rglob("*.nbc"))) == 1


def test_a_numba_without_the_one_undocumented_option_still_compiles(package):
    source = package / "runtime" / "compiled.py"
    assert source.read_text().count('"_nrt"') == 1
    source.write_text(source.read_text().replace('"_nrt"', '"_renamed"'))
    assert run(package)[0] == "20 True 1"


def test_the_users_own_numba_settings_are_left_as_they_were(package):
    (package / "outer.py").write_text(f"{OUTER}import numba\nprint(repr(numba.config.CACHE_DIR))")
    assert run(package)[0] == "20 True '' 1"


def test_a_float_is_never_cut_to_fit_the_code_for_an_integer():
    class Pair(NamedTuple):
        x: float
        y: float

    @kernel
    def first(number, plain, named):
        return number, plain[0][0], named.x

    whole = first(1, ((1, 1),), Pair(1, 1))
    assert first(0.5, ((1, 1),), Pair(1, 1)) == (0.5, 1, 1)
    assert first(1, ((0.5, 0.5),), Pair(1, 1)) == (1, 0.5, 1)
    assert first(1, ((1, 1),), Pair(0.5, 0.5)) == (1, 1, 0.5)
    assert list(map(type, whole)) == [int] * 3


def test_nothing_reaches_into_numba():
    root = Path(flocklet.__file__).parents[1]
    files = [
        file
        for name in ("flocklet", "tests", "benchmarks")
        for file in root.glob(f"{name}/**/*.py")
    ]
    private = re.compile(r"^\s*(?:from|import) (llvmlite|numba\.core(?!\.errors)).*", re.MULTILINE)
    assert len(files) > 500
    assert [file for file in files if private.search(file.read_text())] == []


def test_a_kernel_still_tells_one_layout_of_an_array_from_another():
    devices = np.zeros(6, DEVICE)
    devices["x"] = [0, 50, 1, 50, 2, 50]
    assert sorted(build_index(devices).items["x"]) == [0, 1, 2, 50, 50, 50]
    assert sorted(build_index(devices[::2]).items["x"]) == [0, 1, 2]
