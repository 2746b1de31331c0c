"""The tables do not depend on the version of Python, or on numpy's code for one processor."""

import builtins
import math
from functools import reduce
from operator import add

import numpy as np

import flocklet
from flocklet.models.latency import channel

SETTINGS = {"trace.slots": 40, "tasks.rate": 0.1, "fleet.weight_newtons": 20}


def sum_of_python_3_11(values, start=0):
    return reduce(add, values, start)


def sum_of_python_3_12(values, start=0):
    """From 3.12 on, `sum` makes up for the rounding of floats."""
    values = [start, *values]
    is_float = {type(value) for value in values} in ({float}, {int, float})
    return math.fsum(values) if is_float else reduce(add, values)


def numbers(policy):
    run = flocklet.simulate(flocklet.load_scenario("s2-3d", SETTINGS), policy, seed=5)
    timed = ("decision_ms", "slot_ms", "deployment_ms", "cloudlet_decision_ms")
    summary = {name: value for name, value in run.summary.items() if name not in timed}
    return repr(summary), run.slots.to_csv(float_format=float.hex)


def test_both_kinds_of_built_in_sum_give_the_same_numbers(monkeypatch):
    found = []
    for kind in (sum_of_python_3_11, sum_of_python_3_12):
        monkeypatch.setattr(builtins, "sum", kind)
        found.append([numbers(policy) for policy in ("dmcp", "random")])
    assert found[0] == found[1]


def test_the_channel_is_the_same_where_numpy_rounds_differently(monkeypatch):
    """With AVX-512, numpy's own exponentials, powers and arctangents differ in the last bit."""
    table = channel._cubics.__wrapped__
    before = table("urban")
    for name in ("exp", "power", "arctan2"):
        exact = getattr(np, name)
        monkeypatch.setattr(np, name, lambda *x, exact=exact: np.nextafter(exact(*x), np.inf))
    assert table("urban").tobytes() == before.tobytes()
