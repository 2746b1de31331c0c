"""All that a central policy written in plain Python gets to see."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flocklet.user_code.cloudlet import Cloudlet, is_allowed
from flocklet.user_code.devices import Devices
from flocklet.world.randomness import Purpose, key
from flocklet.world.rules import Rules


@dataclass(frozen=True, eq=False)
class FleetView:
    """The coordinator's knowledge in one slot: every cloudlet and every device."""

    slot: int
    cloudlets: tuple[Cloudlet, ...]
    """In the order of their numbers, landed ones included."""
    devices: Devices
    memory: dict[Any, Any]
    """Kept from slot to slot. The values must be picklable."""
    _rules: Rules = field(repr=False)

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers that depend on the seed and the slot alone."""
        return np.random.default_rng(key(self._rules.seed, Purpose.POLICY, self.slot))

    def allowed(self, cells: ArrayLike) -> Any:
        """Tell whether a cloudlet may be in a cell, or in each of (n, 3) cells."""
        return is_allowed(cells, self._rules)


@dataclass(frozen=True)
class CentralFunction:
    """A function that has been marked as a central policy."""

    function: Callable[..., Iterable[ArrayLike]]

    def __call__(self, view: FleetView, **parameters: Any) -> Iterable[ArrayLike]:
        """Call the function."""
        return self.function(view, **parameters)


def central(function: Callable[..., Iterable[ArrayLike]]) -> CentralFunction:
    """Mark a function as a central policy: given a `FleetView`, it names each cloudlet's cell."""
    return CentralFunction(function)
