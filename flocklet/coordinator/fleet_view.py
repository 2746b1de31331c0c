"""Central policies written in plain Python: what they see, and how they are run."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flocklet.coordinator.policy import CentralPolicy
from flocklet.runtime.arrays import Ints
from flocklet.user_code.calling import as_point, errors_reported_as
from flocklet.user_code.cloudlet import Cloudlet, describe_cloudlet, is_allowed
from flocklet.user_code.devices import Devices, list_devices
from flocklet.world.moves import toward
from flocklet.world.randomness import Purpose, key
from flocklet.world.rules import Rules
from flocklet.world.slot import Snapshot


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

    function: Callable[[FleetView], Iterable[ArrayLike]]

    def __call__(self, view: FleetView) -> Iterable[ArrayLike]:
        """Call the function."""
        return self.function(view)


def central(function: Callable[[FleetView], Iterable[ArrayLike]]) -> CentralFunction:
    """Mark a function as a central policy: given a `FleetView`, it names each cloudlet's cell."""
    return CentralFunction(function)


class PythonPolicy(CentralPolicy):
    """Calls the function once a slot."""

    def __init__(self, name: str, function: Callable[[FleetView], Any], rules: Rules) -> None:
        super().__init__(rules)
        self._name, self._function = name, function
        self.memory: dict[Any, Any] = {}

    def decide(self, snapshot: Snapshot) -> Ints:
        """Return the cells on the way to those that the function names."""
        slot, fleet = snapshot.slot, snapshot.cloudlets
        cloudlets = tuple(map(describe_cloudlet, fleet))
        devices = list_devices(snapshot.devices, slot, self.rules)
        view = FleetView(slot, cloudlets, devices, self.memory, self.rules)
        with errors_reported_as(f"policy '{self._name}', coordinator, slot {slot}"):
            answers = list(self._function(view))
            if len(answers) != len(fleet):
                raise ValueError(f"it named {len(answers)} cells for {len(fleet)} cloudlets")
        wanted = np.empty((len(fleet), 3))
        for number, answer in enumerate(answers):
            with errors_reported_as(f"policy '{self._name}', cloudlet {number}, slot {slot}"):
                wanted[number] = as_point(answer)
        return toward(fleet, wanted, self.rules, self.rules.safe)
