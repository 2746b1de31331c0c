"""The generators by name. Importing this loads none of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import import_module
from math import isfinite

from flocklet.runtime.errors import InputError, suggest
from flocklet.world.crowd import Crowd, Frame


@dataclass(frozen=True)
class Generator:
    """A kind of crowd."""

    summary: str
    speed: float | None = None
    """The default of ``trace.speed``, if the generator takes one."""


GENERATORS = {
    "streets": Generator("walkers in a town that grows with their number"),
    "subway": Generator("passengers in a station on four levels, with a train a minute"),
    "stadium": Generator("spectators who gather and disperse in eight minutes"),
    "groups": Generator("groups that travel from square to square at trace.speed", 1.4),
    "gatherings": Generator("gatherings that appear, last four minutes and vanish"),
    "vehicles": Generator("vehicles on streets, at a mean of trace.speed", 8.0),
}
"""Each is the function `frames` in this package's module of that name."""


@dataclass(frozen=True)
class GeneratedCrowd:
    """A crowd held as its recipe, which makes each frame when it is asked for."""

    name: str
    devices: int
    slots: int
    slot_seconds: float
    start: float
    seed: int
    speed: float | None
    notes = ()
    projection = names = None

    def __iter__(self) -> Iterator[Frame]:
        times = (self.start + slot * self.slot_seconds for slot in range(self.slots))
        make: Callable[..., Iterator[Frame]] = import_module(f"{__package__}.{self.name}").frames
        speed = () if self.speed is None else (self.speed,)
        return make(self.devices, self.seed, times, *speed)

    def __len__(self) -> int:
        return self.slots


def generate(
    name: str,
    *,
    devices: int,
    slots: int,
    slot_seconds: float,
    start: float,
    seed: int,
    speed: float | None = None,
) -> Crowd:
    """Return the named crowd, sampled every `slot_seconds` from `start` seconds on."""
    if name not in GENERATORS:
        raise InputError(f"trace.generator: '{name}' is unknown. {suggest(name, GENERATORS)}")
    for key, value in {"devices": devices, "slots": slots, "slot_seconds": slot_seconds}.items():
        if not (value > 0 and isfinite(value)):
            raise InputError(f"trace.{key}: {value} makes no crowd. Give a number above 0.")
    if not isfinite(start):
        raise InputError(f"trace.start: {start} is not a time. Give a number of seconds.")
    usual = GENERATORS[name].speed
    if speed is not None and usual is None:
        able = " and ".join(other for other, each in GENERATORS.items() if each.speed)
        raise InputError(
            f"trace.speed: only {able} take a speed, and '{name}' does not. Remove it."
        )
    seconds = float(slot_seconds), float(start)
    return GeneratedCrowd(name, devices, slots, *seconds, seed, speed or usual)
