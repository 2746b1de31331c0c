"""Starting the swarm from a static method or from a placement file."""

import hashlib
import math
import pickle
from dataclasses import dataclass, field

import numpy as np

from flocklet.runtime.errors import InputError
from flocklet.simulation.deployment.basic import Deployment, Start, centre_of_gravity
from flocklet.simulation.deployment.sites import Sites, deploy
from flocklet.simulation.deployment.start_file import read_start_file
from flocklet.static_placement.registry import check_method, load_problem
from flocklet.static_placement.result import PlacementResult, format_number
from flocklet.static_placement.snapshot import Snapshot
from flocklet.static_placement.solving import run_method
from flocklet.world.crowd import Crowd
from flocklet.world.given_frame import path_or_frame
from flocklet.world.grid import Grid
from flocklet.world.records import Records, cells_of
from flocklet.world.rules import Rules
from flocklet.world.settings import FleetSettings

SMALL_CROWD = 2_000
LONG_LIMIT, SHORT_LIMIT = 600.0, 60.0
"""Seconds. On a small crowd methods stop by work done, long before the first. On a large one that
would take too long, and the second stops them."""
MAX_DEVICES = 100_000


def static_start(settings: FleetSettings, crowd: Crowd) -> Start:
    """Check `start` or read `start_file` now, and return a picklable start for every seed."""
    if settings.start_file is not None:
        return read_start_file(path_or_frame(settings.start_file), crowd)
    name, _, method = settings.start.partition("/")
    try:
        problem = load_problem(name)
        check_method(problem, method)
    except InputError as error:
        raise InputError(f"fleet.start = '{settings.start}': {error}") from None
    if problem.from_snapshot is None:
        raise InputError(
            f"fleet.start = '{settings.start}': this problem needs a network, which a crowd does "
            f"not give. Run 'flocklet place {name}' with --out, and set fleet.start_file."
        )
    if (devices := len(next(iter(crowd)).ids)) > MAX_DEVICES:
        raise InputError(
            f"fleet.start = '{settings.start}': slot 0 has {devices:,} devices, and a static "
            f"method takes at most {MAX_DEVICES:,}. Use cog, spread or a start_file."
        )
    return MethodStart(name, method)


@dataclass(frozen=True)
class MethodStart:
    """Solves a static problem on slot 0, and deploys the fleet on the answer."""

    problem: str
    method: str
    _known: dict[tuple[bytes, Grid, int], Deployment] = field(default_factory=dict, compare=False)

    def __call__(self, devices: Records, fleet: Records, rules: Rules) -> Deployment:
        """Return the cells and notes on what was done. The policies of a seed share one solve."""
        if not len(devices):
            return centre_of_gravity(devices, fleet, rules)
        cell = rules.grid.cell
        snapshot = Snapshot(
            positions=(cells_of(devices) + 0.5) * cell,
            demand=devices["demand"].astype(np.int64),
            capacity=fleet["capacity"].astype(np.int64),
            radius=fleet["radius"] * cell,
            cell=cell,
        )
        key = (hashlib.sha256(pickle.dumps(snapshot)).digest(), rules.grid, rules.seed)
        if key not in self._known:
            limit = LONG_LIMIT if len(devices) <= SMALL_CROWD else SHORT_LIMIT
            result = self._solve(snapshot, limit, rules.seed % 2**32)
            made = deploy(_sites(result, cell), devices, fleet, rules.grid)
            self._known[key] = Deployment(made.cells, (*_notes_on(result, limit), *made.notes))
        return Deployment(self._known[key].cells.copy(), self._known[key].notes)

    def _solve(self, snapshot: Snapshot, limit: float, seed: int) -> PlacementResult:
        problem = load_problem(self.problem)
        assert problem.from_snapshot is not None
        instance, parameters = problem.from_snapshot(snapshot)
        return run_method(problem, instance, parameters, self.method, limit, seed).result


def _sites(result: PlacementResult, cell: float) -> Sites:
    rows = result.placement
    positions = np.array([[row[axis] for axis in "xyz"] for row in rows]).reshape(-1, 3)
    named = bool(rows) and "cloudlet" in rows[0]
    return Sites(
        np.floor(positions / cell).astype(np.int64),
        np.array([row.get("load", 0.0) for row in rows], dtype=np.float64),
        np.array([row["cloudlet"] for row in rows]) if named else None,
    )


def _notes_on(result: PlacementResult, limit: float) -> list[str]:
    name, sites = f"{result.problem}/{result.method}", len(result.placement)
    figures = ", ".join(f"{key} {format_number(value)}" for key, value in result.objectives.items())
    notes = [f"{name} on slot 0: {result.status}, sites {sites:,}{', ' * bool(figures)}{figures}."]
    if upgrades := sum(row.get("upgrades", 0) for row in result.placement):
        notes.append(
            f"Upgrades asked for and not made, as the fleet is the scenario's: {upgrades}."
        )
    if result.seconds > limit / 10:
        notes.append(
            f"{name} took {math.ceil(result.seconds)} s of its {limit:g} s, so the clock may "
            "have cut a stage short and the start may differ between runs."
        )
    return notes
