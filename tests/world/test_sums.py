import numba
import numpy as np

from flocklet.world.sums import pairwise_sum


@numba.njit
def compiled_sum(values):
    return pairwise_sum(values)


def test_the_sum_is_numpys_to_the_last_digit():
    rng = np.random.default_rng(0)
    for size in [*range(300), 1000, 4097, 8191]:
        values = rng.random(size) * 10.0 ** rng.integers(-6, 6, size)
        assert compiled_sum(values) == np.add.reduce(values), size
