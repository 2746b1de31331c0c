"""The static problems by name. A problem's code is imported only when it is asked for."""

from importlib import import_module
from typing import TYPE_CHECKING

from flocklet.runtime.errors import InputError, suggest

if TYPE_CHECKING:
    from flocklet.static_placement.problem import AnyProblem

PROBLEMS = ("cloudlets", "servers", "edge-nodes", "location-services", "iot-services")


def load_problem(name: str) -> "AnyProblem":
    """Return `PROBLEM` from the ``problem.py`` of the subpackage, such as ``edge_nodes``."""
    if name not in PROBLEMS:
        raise InputError(f"There is no problem '{name}'. {suggest(name, PROBLEMS)}")
    module = import_module(f"{__package__}.{name.replace('-', '_')}.problem")
    problem: AnyProblem = module.PROBLEM
    return problem


def check_method(problem: "AnyProblem", method: str) -> None:
    """Raise `InputError` unless the problem has this method."""
    if method not in problem.methods:
        advice = suggest(method, problem.methods)
        raise InputError(f"The problem '{problem.name}' has no method '{method}'. {advice}")
