"""A scenario with its files read, and the world that it gives for a seed."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from flocklet.files import limits
from flocklet.files.folders import sha256
from flocklet.files.polygons import Polygon
from flocklet.mobility.crowds import load_crowd
from flocklet.models.latency.settings import check_stable
from flocklet.runtime.errors import InputError
from flocklet.scenarios.keys import ScenarioSettings
from flocklet.scenarios.scenario import Scenario
from flocklet.scenarios.size_limits import check_reach, check_sizes
from flocklet.simulation.deployment.basic import Start
from flocklet.simulation.deployment.selection import find_start
from flocklet.simulation.ground import lay_out_ground
from flocklet.simulation.world import World
from flocklet.world.crowd import Crowd
from flocklet.world.fleet import draw_fleet
from flocklet.world.grid import Grid, span_grid
from flocklet.world.priority import find_priorities
from flocklet.world.rules import FleetLimits, Rules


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
    zones: Sequence[Polygon] = ()
    """The no-fly zones, in the trace's metres."""

    @property
    def settings(self) -> dict[str, Any]:
        """Every key, with defaults filled in."""
        return self.keys.as_tables()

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
        grid = span_grid(crowd, keys.grid, limits.GRID_CELLS_PER_AXIS, keys.depots)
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
        airspace, depots, notes = lay_out_ground(self.name, keys, self.zones, grid)
        rules = Rules(
            grid,
            seed,
            theta=keys.swarm.theta,
            safe=keys.swarm.rules == "safe",
            sticky=keys.swarm.association == "sticky",
            arrival_chance=keys.radio.arrival_chance,
            airspace=airspace,
            priorities=find_priorities(keys.demand.priority_share, self.crowd, seed),
            limits=_limits(keys, grid),
        )
        notes += tuple(_unused_keys(keys, self.crowd))
        return World(keys, rules, crowd, fleet, self.start, depots, notes)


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
    kept, zones = crowd if trace.generator is None else None, []
    if keys.airspace.no_fly or keys.airspace.no_fly_file is not None:
        from flocklet.models.zones.polygons import read_zones

        zones = read_zones(scenario.name, keys, crowd.projection)
    if keys.airspace.no_fly_file is not None:
        inputs["airspace.no_fly_file"] = sha256(keys.airspace.no_fly_file)
    if keys.has_tasks:
        given = [int(f.demand.max(initial=0)) for f in kept or () if f.demand is not None]
        check_stable(scenario.name, keys.tasks, max(given, default=keys.demand.range[1]))
    return Case(scenario.name, keys, kept, start, inputs, varied or {}, notes, zones)


def _limits(keys: ScenarioSettings, grid: Grid) -> FleetLimits:
    fleet, can_climb = keys.fleet, grid.shape[2] > 1 or keys.trace.terrain == "hills"
    return FleetLimits(fleet.capacity[1], fleet.radius[1], fleet.max_step[1], can_climb)


def _unused_keys(keys: ScenarioSettings, trace: Crowd | None) -> Iterator[str]:
    """Say what has been given and has no effect."""
    if keys.fleet.depots and not keys.depots:
        yield "fleet.depots is not used, as no battery runs out. Set fleet.battery_joules."
    for key in ("swap_seconds", "stagger_swaps"):
        if getattr(keys.fleet, key) is not None and not keys.fleet.depots:
            yield f"fleet.{key} is not used, as there are no fleet.depots."
    is_drawn = keys.demand.priority_share is not None
    is_listed = trace is not None and next(iter(trace)).priority is not None
    if is_drawn and is_listed:
        yield "The trace's priority column is not used, as demand.priority_share is set."
    if keys.tasks.priority_deadline_s and not (is_drawn or is_listed):
        yield "tasks.priority_deadline_s is not used, as no device has priority."


def _content(crowd: Crowd) -> str:
    """Hash a crowd that came from no file."""
    digest = hashlib.sha256()
    for frame in crowd:
        digest.update(len(frame.ids).to_bytes(8))
        for array in (frame.ids, frame.positions, frame.demand, frame.priority):
            digest.update(b"" if array is None else array.tobytes())
    return digest.hexdigest()
