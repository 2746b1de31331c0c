import os
import subprocess
import sys
import threading

import pytest

from flocklet.simulation.policies import find_policy

SCRIPT = """
import abc, dataclasses, enum, functools, logging, typing
import numba, numpy as np
import flocklet

class Mode(enum.Enum):
    NEAR = 11

class Pair(typing.NamedTuple):
    first: int = 12

@dataclasses.dataclass(frozen=True)
class Tuning(abc.ABC):
    gain: float = 13
    tags: frozenset = frozenset({"a", "b", "c", "d14"})

    @functools.cached_property
    def doubled(self):
        return self.gain * 15

    @property
    def halved(self):
        return self.gain / 24

@functools.cache
def cached():
    return 16

@numba.njit
def compiled():
    return 17

WEIGHTS, NAMES, LOG = np.array([18.0]), {Tuning(), Tuning(19), "x", "y"}, logging.getLogger("x")
slot = object

def make(scale):
    def policy(view, extra=20):
        uses = Mode, Pair(), Tuning(), cached, compiled, WEIGHTS, NAMES, LOG, np.sum, scale, policy
        return [view.slot in {"p", "q", "r", "s21"} for _ in uses]
    return policy

policy = flocklet.central(functools.partial(make(22), extra=23))
"""


def digest(source, cell="<cell 1>"):
    names = {"__name__": "__main__"}
    exec(compile(source, cell, "exec"), names)
    return find_policy(names["policy"]).sha256


def test_an_unchanged_script_has_one_digest_in_every_process():
    show = "from flocklet.simulation.policies import find_policy as f; print(f(policy).sha256)"
    command = [sys.executable, "-c", SCRIPT + show]
    first, second = (
        subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed}) for seed in "12"
    )
    assert first == second


def test_a_cell_that_is_run_again_keeps_its_digest_whatever_else_the_notebook_holds():
    moved = "\n# A comment.\n" + SCRIPT.replace("slot = object", "slot = 5")
    assert digest(SCRIPT) == digest(moved, "<cell 7>")


@pytest.mark.parametrize("number", range(11, 25))
def test_a_change_to_anything_that_the_function_uses_changes_the_digest(number):
    assert digest(SCRIPT.replace(str(number), "99")) != digest(SCRIPT)


@pytest.mark.parametrize("source", ["{}\ndef policy(view): {}", "def policy(view): {}; {}"])
def test_a_module_of_the_users_counts_as_it_is_in_memory(source, tmp_path, monkeypatch):
    (tmp_path / "my_tuning.py").write_text("GAIN = 1")
    monkeypatch.syspath_prepend(tmp_path)
    source = source.format("import my_tuning", "return my_tuning.GAIN")
    before = digest(source)
    assert digest(source) == before
    sys.modules["my_tuning"].GAIN = 2
    assert digest(source) != before
    del sys.modules["my_tuning"]


def test_a_function_that_cannot_be_hashed_never_matches_and_says_so(caplog):
    lock = threading.Lock()
    assert len({find_policy(lambda _: lock).sha256 for _ in range(2)}) == 2
    assert "never reused" in caplog.text
