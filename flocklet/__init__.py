"""Flocklet simulates UAV-mounted cloudlets that follow a moving crowd.

The names here and in `flocklet.learning` are the whole public interface. Each is imported when it
is first used, so that ``flocklet --help`` and a cloudlet's actor load no needless library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flocklet.runtime.version import VERSION

if TYPE_CHECKING:
    from flocklet.engines.embedded import embedded_ray as embedded_ray
    from flocklet.experiments.comparison import compare as compare
    from flocklet.experiments.comparison import simulate as simulate
    from flocklet.experiments.studies.sweep import sweep as sweep
    from flocklet.mobility.trace import Trace as Trace
    from flocklet.mobility.trace import read_trace as read_trace
    from flocklet.results.checking import check as check
    from flocklet.results.reading import Results as Results
    from flocklet.results.reading import open_results as open_results
    from flocklet.results.run import Run as Run
    from flocklet.runtime.errors import InputError as InputError
    from flocklet.runtime.errors import RunError as RunError
    from flocklet.scenarios.scenario import Scenario as Scenario
    from flocklet.scenarios.scenario import load_scenario as load_scenario
    from flocklet.static_placement.place import place as place
    from flocklet.static_placement.result import PlacementResult as PlacementResult
    from flocklet.user_code.batched import BatchedView as BatchedView
    from flocklet.user_code.batched import batched as batched
    from flocklet.user_code.cloudlet import Cloudlet as Cloudlet
    from flocklet.user_code.devices import Devices as Devices
    from flocklet.user_code.fleet_view import FleetView as FleetView
    from flocklet.user_code.fleet_view import central as central
    from flocklet.user_code.links import Links as Links
    from flocklet.user_code.view import View as View
    from flocklet.world.grid import Cell as Cell

__version__ = VERSION

_HOMES = {
    "BatchedView": "user_code.batched",
    "Cell": "world.grid",
    "Cloudlet": "user_code.cloudlet",
    "Devices": "user_code.devices",
    "FleetView": "user_code.fleet_view",
    "InputError": "runtime.errors",
    "Links": "user_code.links",
    "PlacementResult": "static_placement.result",
    "Results": "results.reading",
    "Run": "results.run",
    "RunError": "runtime.errors",
    "Scenario": "scenarios.scenario",
    "Trace": "mobility.trace",
    "View": "user_code.view",
    "batched": "user_code.batched",
    "central": "user_code.fleet_view",
    "check": "results.checking",
    "compare": "experiments.comparison",
    "embedded_ray": "engines.embedded",
    "load_scenario": "scenarios.scenario",
    "open_results": "results.reading",
    "place": "static_placement.place",
    "read_trace": "mobility.trace",
    "simulate": "experiments.comparison",
    "sweep": "experiments.studies.sweep",
}

if not TYPE_CHECKING:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> Any:
        if name == "learning":
            return import_module("flocklet.learning")
        if name not in _HOMES:
            raise AttributeError(f"module 'flocklet' has no attribute '{name}'")
        return getattr(import_module(f"flocklet.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*_HOMES, "__version__"]
