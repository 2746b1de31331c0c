"""Refusing a scenario that is too large to run, before anything is spent on it."""

from flocklet.files import limits
from flocklet.runtime.errors import InputError
from flocklet.runtime.memory import free_bytes_for_this_process
from flocklet.scenarios.keys import ScenarioSettings
from flocklet.world.grid import Grid, Places
from flocklet.world.records import Records

_ALWAYS_FITTING = 10_000
_DEVICE_BYTES = 240
_DEVICE_BYTES_OF = {"stadium": 1100, "subway": 2600}
"""A run's measured peak for each generated device, rounded down so as not to refuse what fits."""


def check_sizes(name: str, keys: ScenarioSettings) -> None:
    """Refuse counts that are over their limits, and a crowd that memory cannot hold."""
    sizes = {
        "fleet.count": (keys.fleet.count, limits.CLOUDLETS),
        "trace.devices": (keys.trace.devices or 0, limits.GENERATED_DEVICES),
        "trace.slots": (keys.trace.slots, limits.SLOTS),
    }
    for key, (size, limit) in sizes.items():
        if size > limit:
            raise InputError(f"{name}: {key} = {size} is over the limit of {limit:,}. Lower it.")
    if keys.trace.generator and keys.trace.devices and keys.trace.devices > _ALWAYS_FITTING:
        each = _DEVICE_BYTES_OF.get(keys.trace.generator, _DEVICE_BYTES)
        _check_memory(name, keys.trace.devices, each)


def _check_memory(name: str, devices: int, bytes_each: int) -> None:
    if (needed := devices * bytes_each) > (free := free_bytes_for_this_process()):
        raise InputError(
            f"{name}: trace.devices = {devices} needs at least {limits.size_in_words(needed)} of "
            f"memory, and {limits.size_in_words(free)} is free. Lower it, or allow more memory."
        )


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


def check_routes(name: str, grid: Grid, places: Places) -> None:
    """Refuse a grid that is too large to search for routes."""
    width, depth, _ = grid.shape
    if width * depth > limits.ROUTED_CELLS:
        check = f"Check that {' and '.join(places)} is in the trace's metres, or use"
        advice = check if places else "Use"
        raise InputError(
            f"{name}: the grid has {width:,} × {depth:,} cells, and with no-fly zones or depots "
            f"the limit is {limits.ROUTED_CELLS:,}. {advice} a larger grid.cell."
        )
