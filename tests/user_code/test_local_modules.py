"""A policy file and the modules of the user's that it imports."""

import pickle
import sys

import pytest

from flocklet import InputError, compare
from flocklet.simulation.policies import find_policy
from flocklet.user_code.sending import pickled_for_workers

USE = "\ndef go(view): return STEP"
LAYOUTS = {
    "beside": ("from steps import STEP" + USE, "steps.py", {}),
    "inside the function": ("def go(view):\n import steps\n return steps.STEP", "steps.py", {}),
    "through another": ("from a import STEP" + USE, "steps.py", {"a.py": "from steps import *"}),
    "plain folder": ("import lab.steps\nSTEP = lab.steps.STEP" + USE, "lab/steps.py", {}),
    "relative in a package": (
        "from lab.inner import STEP" + USE,
        "lab/steps.py",
        {"lab/__init__.py": "", "lab/inner/__init__.py": "from ..steps import STEP"},
    ),
    "through sys.path": (
        "import sys\nsys.path.append(__file__[:-7] + 'lib')\nfrom far_steps import STEP" + USE,
        "lib/far_steps.py",
        {},
    ),
}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def answer(policy):
    """Call the policy as a worker does."""
    _, load = pickle.loads(pickled_for_workers(policy.make)).args
    return load()(None)


@pytest.mark.parametrize(("policy", "module", "others"), LAYOUTS.values(), ids=LAYOUTS)
def test_an_imported_module_is_hashed_and_travels_as_it_was_read(
    policy, module, others, tmp_path, monkeypatch
):
    monkeypatch.setattr(sys, "path", [*sys.path])
    found = []
    for step in (1, 2, 1):
        write(tmp_path, {"mine.py": policy, module: f"STEP = {step}", **others})
        found.append(find_policy("mine.py:go", tmp_path))
    (tmp_path / module).unlink()
    assert list(map(answer, found)) == [1, 2, 1]
    assert found[0].sha256 == found[2].sha256 != found[1].sha256


def test_two_policies_may_have_modules_of_one_name(tmp_path):
    for step in "12":
        write(tmp_path / step, {"mine.py": LAYOUTS["beside"][0], "steps.py": f"STEP = {step}"})
    assert [answer(find_policy(f"{step}/mine.py:go", tmp_path)) for step in "12"] == [1, 2]
    assert "steps" not in sys.modules


def test_run_reuses_nothing_after_a_module_changed_and_names_a_broken_one(tmp_path):
    write(tmp_path, {"mine.py": LAYOUTS["beside"][0], "steps.py": "STEP = 0, 0, 0"})
    arguments = "s1-2d", f"{tmp_path}/mine.py:go"
    compare(*arguments, out=tmp_path / "out")
    write(tmp_path, {"steps.py": "STEP = 9, 9, 0"})
    with pytest.raises(InputError, match="a policy whose code has changed"):
        compare(*arguments, out=tmp_path / "out")
    write(tmp_path, {"steps.py": "STEP = ("})
    with pytest.raises(InputError, match=r"SyntaxError.*steps\.py, line 1"):
        compare(*arguments, out=tmp_path / "out")
