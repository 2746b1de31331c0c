"""Refusing a scenario that is too large to run, before anything is spent on it."""

from flocklet.errors import InputError
from flocklet.files import limits
from flocklet.scenarios.keys import ScenarioSettings
from flocklet.world.grid import Grid
from flocklet.world.records import Records


def check_sizes(name: str, keys: ScenarioSettings) -> None:
    """Refuse counts that are over their limits."""
    sizes = {
        "fleet.count": (keys.fleet.count, limits.CLOUDLETS),
        "trace.devices": (keys.trace.devices or 0, limits.GENERATED_DEVICES),
        "trace.slots": (keys.trace.slots, limits.SLOTS),
    }
    for key, (size, limit) in sizes.items():
        if size > limit:
            raise InputError(f"{name}: {key} = {size} is over the limit of {limit:,}. Lower it.")


def check_reach(name: str, grid: Grid, fleet: Records, devices: int) -> None:
    """Refuse reaches at which a slot would list more close pairs than memory holds."""
    width, depth, _ = grid.shape
    reaches = {
        "fleet.radius": (fleet["radius"], devices),
        "radio.range, which defaults to fleet.radius,": (2 * fleet["radio_range"], len(fleet)),
        "fleet.max_step": (2 * fleet["max_step"], len(fleet)),
    }
    for key, (reach, others) in reaches.items():
        side = 2 * reach + 1
        pairs = others * ((side / width).clip(max=1) * (side / depth).clip(max=1)).sum()
        if pairs > limits.CLOSE_PAIRS:
            raise InputError(
                f"{name}: {key} puts about {pairs:.2g} pairs within reach in each slot, which is "
                f"over the limit of {limits.CLOSE_PAIRS:,}. It is in cells, not metres. Lower it."
            )
