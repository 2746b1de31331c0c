"""All that one seed decides."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass

from flocklet.files import limits
from flocklet.mobility.crowds import load_crowd
from flocklet.models.model import Model
from flocklet.runtime.arrays import Floats
from flocklet.runtime.errors import InputError
from flocklet.scenarios.size_limits import check_reach, check_routes
from flocklet.simulation.case import Case
from flocklet.world.crowd import Crowd
from flocklet.world.devices import devices_in
from flocklet.world.fleet import draw_fleet
from flocklet.world.grid import span_grid
from flocklet.world.records import Records
from flocklet.world.rules import Rules


@dataclass(frozen=True)
class World:
    """The crowd, demands, fleet and faults of one seed, which every policy meets alike."""

    case: Case
    rules: Rules
    crowd: Crowd
    fleet: Records
    """Not yet placed."""
    models: tuple[Model, ...]
    """The case's, laid out on this seed's grid."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about the case and this world."""
        of_models = (note for model in self.models for note in model.notes)
        return *self.case.trace_notes, *of_models, *self.case.unused_keys

    def devices(self) -> Iterator[tuple[Floats, Records]]:
        """Yield, for each slot, the (n, 3) positions in metres and the devices."""
        for slot, frame in enumerate(self.crowd):
            yield frame.positions, devices_in(frame, slot, self.rules)


def draw_world(case: Case, seed: int, crowd: Crowd | None = None) -> World:
    """Draw the world of one seed. Raises `InputError` if the fleet does not fit the grid.

    `crowd` is the seed's own, if the caller has made it already.
    """
    keys, crowd = case.keys, crowd or case.trace or load_crowd(case.keys.trace, seed)
    places = {key: points for model in case.models for key, points in model.places().items()}
    grid = span_grid(crowd, keys.grid, limits.GRID_CELLS_PER_AXIS, places)
    if keys.fleet.count > grid.size:
        shape = " × ".join(map(str, grid.shape))
        raise InputError(
            f"{case.name}: fleet.count = {keys.fleet.count} is more cloudlets than the grid's "
            f"{grid.size} cells ({shape}{'' if case.trace else f', with seed {seed}'}). "
            "Use fewer cloudlets or a smaller grid.cell."
        )
    fleet = draw_fleet(keys.fleet, keys.radio, seed)
    check_reach(case.name, grid, fleet, keys.trace.devices or max(len(f.ids) for f in crowd))
    if any(model.needs_routes for model in case.models):
        check_routes(case.name, grid, places)
    rules, models = Rules(keys, grid, (seed,)), tuple(map(copy, case.models))
    for model in models:
        rules = model.lay_out(rules, crowd)
    return World(case, rules, crowd, fleet, models)
