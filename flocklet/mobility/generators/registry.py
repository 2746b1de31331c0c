"""The generators by name. Importing this loads none of them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from importlib import import_module
from math import isfinite

from flocklet.errors import InputError, suggest
from flocklet.world.crowd import Crowd, Frame

Frames = Callable[[int, int, Iterable[float]], Iterator[Frame]]
"""From devices, seed and rising times in seconds to a frame for each time."""


@dataclass(frozen=True)
class Generator:
    """A kind of crowd."""

    summary: str
    module: str
    """The module in this package whose `frames` makes the crowd."""

    def load(self) -> Frames:
        """Import the generator."""
        frames: Frames = import_module(f"{__package__}.{self.module}").frames
        return frames


GENERATORS = {
    "streets": Generator("walkers in a town that grows with their number", "streets"),
    "subway": Generator("passengers in a station on four levels, with a train a minute", "subway"),
    "stadium": Generator("spectators who gather and disperse in eight minutes", "stadium"),
}


@dataclass(frozen=True)
class GeneratedCrowd:
    """A crowd held as its recipe, which makes each frame when it is asked for."""

    name: str
    devices: int
    slots: int
    slot_seconds: float
    start: float
    seed: int
    notes = ()
    projection = None

    def __iter__(self) -> Iterator[Frame]:
        times = (self.start + slot * self.slot_seconds for slot in range(self.slots))
        return GENERATORS[self.name].load()(self.devices, self.seed, times)

    def __len__(self) -> int:
        return self.slots


def generate(
    name: str, *, devices: int, slots: int, slot_seconds: float, start: float, seed: int
) -> Crowd:
    """Return the named crowd, sampled every `slot_seconds` from `start` seconds on."""
    if name not in GENERATORS:
        raise InputError(f"trace.generator: '{name}' is unknown. {suggest(name, GENERATORS)}")
    for key, value in {"devices": devices, "slots": slots, "slot_seconds": slot_seconds}.items():
        if not (value > 0 and isfinite(value)):
            raise InputError(f"trace.{key}: {value} makes no crowd. Give a number above 0.")
    if not isfinite(start):
        raise InputError(f"trace.start: {start} is not a time. Give a number of seconds.")
    return GeneratedCrowd(name, devices, slots, float(slot_seconds), float(start), seed)
