"""The seeds of an environment's episodes."""

import os
from numbers import Integral
from typing import Any

import numpy as np

from flocklet.runtime.errors import InputError

_SEEDS = 2**32
_FIRST_DRAWN = 1_000_000
"""Drawn seeds start here, so that the usual small ones stay unseen for evaluation."""


class Seeds:
    """Once `most` seeds have been given out, it gives those again.

    A copy draws seeds of its own, and so does a forked process. Otherwise the workers that a
    trainer makes from one environment would all play the same worlds.
    """

    def __init__(self, most: int | None = None) -> None:
        self._most, self._known = most, list[int]()
        self._random, self._process = np.random.default_rng(), os.getpid()

    def next(self, seed: int | None, count: int) -> list[int]:
        """Return `count` seeds from `seed` on, which fixes the later ones too; or draw them."""
        if self._process != os.getpid():
            self._random, self._process = np.random.default_rng(), os.getpid()
        if seed is not None:
            if not isinstance(seed, Integral) or not 0 <= int(seed) <= _SEEDS - count:
                raise InputError(
                    f"seed = {seed!r:.40}: give a whole number from 0 to {_SEEDS - count:,}."
                )
            self._random = np.random.default_rng(seed)
            self._known = list(range(int(seed), int(seed) + count))
            return list(self._known)
        if self._most is None:
            return self._drawn(count)
        new = self._drawn(min(self._most - len(self._known), count))
        places = self._random.choice(len(self._known), count - len(new), replace=False)
        self._known += new
        return new + [self._known[place] for place in places]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _random=np.random.default_rng(), _known=list(state["_known"]))

    def _drawn(self, count: int) -> list[int]:
        return list(self._random.integers(_FIRST_DRAWN, _SEEDS, count).tolist())
