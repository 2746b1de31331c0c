"""The ``cloudlets`` problem: chapters 2 to 4 of Bhatta's dissertation."""

from flocklet.static_placement.cloudlets.drawing import draw
from flocklet.static_placement.cloudlets.evaluator import evaluate
from flocklet.static_placement.cloudlets.fixed_points import on_allowed_points
from flocklet.static_placement.cloudlets.inputs.generator import from_snapshot, generate
from flocklet.static_placement.cloudlets.inputs.reader import read
from flocklet.static_placement.cloudlets.instance import Parameters, Solve
from flocklet.static_placement.cloudlets.published.acp import acp
from flocklet.static_placement.cloudlets.published.gacp import gacp
from flocklet.static_placement.cloudlets.published.ocp import ocp_cost, ocp_latency, pareto
from flocklet.static_placement.cloudlets.search.alike_types import on_merged_types
from flocklet.static_placement.cloudlets.search.method import search
from flocklet.static_placement.problem import Method, Problem

_METHODS: dict[str, tuple[str, Solve]] = {
    "search": (
        "The least cost, then the least latency at it, with a bound on each",
        on_merged_types(search),
    ),
    "ocp-cost": ("The integer program, for the least cost", on_merged_types(ocp_cost)),
    "ocp-latency": ("The integer program, for the least latency", on_merged_types(ocp_latency)),
    "pareto": ("The cost–latency front, by the ε-constraint method", on_merged_types(pareto)),
    "acp": ("Rounds the linear relaxation, and upgrades cloudlets where needed", acp),
    "gacp": ("A genetic algorithm, which may leave devices unserved", gacp),
}

PROBLEM = Problem(
    name="cloudlets",
    title="Cloudlet placement",
    summary="Cloudlets of several sizes that serve every device, by cost and latency (Bhatta)",
    objectives={"cost": "Cost", "latency": "Total latency", "coverage": "Coverage"},
    parameters=Parameters,
    read=read,
    generate=generate,
    evaluate=evaluate,
    methods={
        name: Method(summary, on_allowed_points(solve))
        for name, (summary, solve) in _METHODS.items()
    },
    default_method="search",
    draw=draw,
    trade_off=("cost", "latency"),
    generator_keys=("devices", "points"),
    notes=lambda instance: instance.notes,
    from_snapshot=from_snapshot,
)
