"""A fork has no ../shared, and its CI sets ``CI`` all the same."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
OURS = ("FLOCKLET_REQUIRE_SHARED", "FLOCKLET_REQUIRE_BROWSER")


@pytest.fixture
def fork(tmp_path, monkeypatch):
    for name in (".ci/run", "tests/conftest.py"):
        (tmp_path / "fork" / name).parent.mkdir(parents=True)
        shutil.copy(ROOT / name, tmp_path / "fork" / name)
    for name in OURS:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("CI", "true")
    return tmp_path / "fork"


def output_of(folder, *command, **variables):
    options = {"cwd": folder, "env": os.environ | variables, "text": True}
    return subprocess.run(command, stdout=subprocess.PIPE, **options).stdout


@pytest.mark.parametrize(("variables", "outcome"), [({}, "1 skipped"), ({OURS[0]: "1"}, "1 error")])
def test_missing_data_fails_only_where_it_is_required(fork, variables, outcome):
    (fork / "tests/test_data.py").write_text("def test_data(shared): assert shared.is_dir()")
    assert outcome in output_of(fork, sys.executable, "-m", "pytest", "-q", **variables)


@pytest.mark.parametrize("has_shared", [False, True])
def test_the_script_requires_the_data_only_beside_a_shared_folder(fork, tmp_path, has_shared):
    for tool in ("make", "chromium", "strace", "ip"):
        (tmp_path / tool).write_text(f'#!/bin/sh\necho "${OURS[0]}/${OURS[1]}"\n')
        (tmp_path / tool).chmod(0o755)
    if has_shared:
        (tmp_path / "shared").mkdir()
    path = f"{tmp_path}{os.pathsep}{os.environ['PATH']}"
    assert output_of(fork, "bash", ".ci/run", PATH=path).split()[0] == "1" * has_shared + "/1"
