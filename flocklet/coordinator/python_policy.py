"""Running a user's function as a central policy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from flocklet.coordinator.policy import CentralPolicy
from flocklet.runtime.arrays import Ints
from flocklet.user_code.calling import as_point, errors_reported_as
from flocklet.user_code.cloudlet import describe_cloudlet
from flocklet.user_code.devices import list_devices
from flocklet.user_code.fleet_view import FleetView
from flocklet.world.moves import toward
from flocklet.world.rules import Rules
from flocklet.world.slot import Snapshot


class PythonPolicy(CentralPolicy):
    """Calls the function once a slot."""

    def __init__(self, name: str, function: Callable[[FleetView], Any], rules: Rules) -> None:
        super().__init__(rules)
        self._name, self._function = name, function
        self.memory: dict[Any, Any] = {}

    def decide(self, snapshot: Snapshot) -> Ints:
        """Return the cells on the way to those that the function names."""
        slot, fleet = snapshot.slot, snapshot.cloudlets
        cloudlets = tuple(map(describe_cloudlet, fleet.tolist()))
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
