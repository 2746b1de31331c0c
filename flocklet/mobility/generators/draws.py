"""A tree of random keys for crowds, whose walkers and waves have no slot to be keyed by."""

from hashlib import blake2b

import numpy as np

from flocklet.runtime.arrays import Floats
from flocklet.runtime.compiled import inline_kernel
from flocklet.world.randomness import uniform, uniforms


def key_of(*parts: object) -> int:
    """Return the 63-bit key for a seed, a purpose and whatever else tells two streams apart."""
    digest = blake2b(" ".join(map(str, parts)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 1


@inline_kernel
def branch(key: int, index: int) -> int:
    """Return a key's `index`th subkey."""
    return int(uniform(key, index) * 2.0**53)


def first_draws(key: int, count: int) -> Floats:
    """Return a key's first `count` numbers in [0, 1)."""
    return uniforms(key, np.arange(count, dtype=np.int64))


def bell_draws(key: int, count: int) -> Floats:
    """Return nearly normal numbers within ±3, from sums alone so that they round alike anywhere."""
    one, two, three = first_draws(key, 3 * count).reshape(3, -1)
    return np.asarray(2 * (one + two + three) - 3)
