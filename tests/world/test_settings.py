import numpy as np

from flocklet import load_scenario


def test_the_ends_of_a_range_may_be_numpy_integers():
    ends = tuple(np.array([3, 9]))
    assert load_scenario("s1-2d", {"fleet.capacity": ends}).settings["fleet"]["capacity"] == [3, 9]
