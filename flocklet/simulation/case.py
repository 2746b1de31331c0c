"""A scenario with its files read, and the world that it gives for a seed."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from flocklet.errors import InputError
from flocklet.files import limits
from flocklet.files.folders import sha256
from flocklet.mobility.crowds import load_crowd
from flocklet.scenarios.keys import ScenarioSettings
from flocklet.scenarios.scenario import Scenario
from flocklet.scenarios.size_limits import check_reach, check_sizes
from flocklet.simulation.deployment.basic import Start
from flocklet.simulation.deployment.selection import find_start
from flocklet.simulation.world import World
from flocklet.world.crowd import Crowd
from flocklet.world.fleet import draw_fleet
from flocklet.world.grid import span_grid
from flocklet.world.rules import Rules


@dataclass(frozen=True)
class Case:
    """A scenario that needs no file any more, so a worker anywhere can run it."""

    name: str
    keys: ScenarioSettings
    crowd: Crowd | None
    """None where each seed generates its own."""
    start: Start | None
    """None for ``auto``."""
    inputs: Mapping[str, str]
    """The SHA-256 of each input, by the dotted key that names it."""
    varied: Mapping[str, Any] = field(default_factory=dict)
    """The keys that a study set for this case."""
    notes: tuple[str, ...] = ()
    """What the reader had to say about the trace."""

    @property
    def settings(self) -> dict[str, Any]:
        """Every key, with defaults filled in."""
        return self.keys.model_dump(mode="json", exclude_none=True)

    @cached_property
    def digest(self) -> str:
        """A hash of all that a run's results depend on here: files by content, not by path."""
        settings = self.settings
        for key, digest in self.inputs.items():
            table, name = key.split(".")
            settings[table][name] = digest
        return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()

    def world(self, seed: int) -> World:
        """Draw the world of one seed. Raises `InputError` if the fleet does not fit the grid."""
        keys = self.keys
        crowd = self.crowd or load_crowd(keys.trace, seed)
        grid = span_grid(crowd, keys.grid, limits.GRID_CELLS_PER_AXIS)
        if keys.fleet.count > grid.size:
            shape = " × ".join(map(str, grid.shape))
            raise InputError(
                f"{self.name}: fleet.count = {keys.fleet.count} is more cloudlets than the grid's "
                f"{grid.size} cells ({shape}{'' if self.crowd else f', with seed {seed}'}). "
                "Use fewer cloudlets or a smaller grid.cell."
            )
        fleet = draw_fleet(keys.fleet, keys.radio, seed)
        devices = keys.trace.devices or max(len(frame.ids) for frame in crowd)
        check_reach(self.name, grid, fleet, devices)
        rules = Rules(
            grid,
            seed,
            theta=keys.swarm.theta,
            safe=keys.swarm.rules == "safe",
            sticky=keys.swarm.association == "sticky",
            arrival_chance=keys.radio.arrival_chance,
        )
        return World(keys, rules, crowd, fleet, self.start)


def prepare(
    scenario: Scenario, seed: int, varied: Mapping[str, Any] | None = None, like: Case | None = None
) -> Case:
    """Read the scenario's files. Raises `InputError` for whatever is wrong with them.

    A case `like` this one, with the same ``[trace]``, lends its crowd and the trace's hash.
    """
    keys, trace = scenario._keys, scenario._keys.trace
    check_sizes(scenario.name, keys)
    if not (scenario._trace or trace.path or trace.generator):
        raise InputError(
            f"{scenario.name}: [trace] names no crowd. Give it a 'path' or a 'generator'."
        )
    inputs = {}
    if like and like.crowd:
        crowd, notes, inputs["trace.path"] = like.crowd, like.notes, like.inputs["trace.path"]
    else:
        crowd = load_crowd(trace, seed, scenario._trace)
        notes = crowd.notes + scenario._warnings
        if trace.generator is None:
            inputs["trace.path"] = sha256(trace.path) if trace.path else _content(crowd)
    start = find_start(keys.fleet, crowd)
    if keys.fleet.start_file is not None:
        inputs["fleet.start_file"] = sha256(keys.fleet.start_file)
    kept = crowd if trace.generator is None else None
    return Case(scenario.name, keys, kept, start, inputs, varied or {}, notes)


def _content(crowd: Crowd) -> str:
    """Hash a crowd that came from no file."""
    digest = hashlib.sha256()
    for frame in crowd:
        digest.update(len(frame.ids).to_bytes(8))
        for array in (frame.ids, frame.positions, frame.demand):
            digest.update(b"" if array is None else array.tobytes())
    return digest.hexdigest()
