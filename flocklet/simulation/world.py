"""All that one seed decides."""

from collections.abc import Iterator
from dataclasses import dataclass

from flocklet.runtime.arrays import Floats, Ints
from flocklet.scenarios.keys import ScenarioSettings
from flocklet.simulation.deployment.basic import Start
from flocklet.world.crowd import Crowd
from flocklet.world.devices import devices_in
from flocklet.world.records import Records
from flocklet.world.rules import Rules


@dataclass(frozen=True)
class World:
    """The crowd, demands, fleet and faults of one seed, which every policy meets alike."""

    keys: ScenarioSettings
    rules: Rules
    crowd: Crowd
    fleet: Records
    """Not yet placed."""
    start: Start | None = None
    """None for ``auto``, under which each policy has its usual start."""
    depots: Ints | None = None
    """(depots, 2) their cells on the ground plan."""
    notes: tuple[str, ...] = ()

    def devices(self) -> Iterator[tuple[Floats, Records]]:
        """Yield, for each slot, the (n, 3) positions in metres and the devices."""
        for slot, frame in enumerate(self.crowd):
            yield frame.positions, devices_in(frame, slot, self.keys.demand.range, self.rules)
