"""The problem ``servers``."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from flocklet.runtime.errors import InputError
from flocklet.static_placement.problem import Method, Problem
from flocklet.static_placement.servers.balanced import balanced
from flocklet.static_placement.servers.baselines import random, topk
from flocklet.static_placement.servers.evaluator import evaluate
from flocklet.static_placement.servers.instance import Instance, Parameters, Plan
from flocklet.static_placement.servers.kmeans import kmeans
from flocklet.static_placement.servers.mip import check_size, mip
from flocklet.static_placement.snapshot import Snapshot
from flocklet.static_placement.stations.generator import generate_stations, occupied_cells
from flocklet.static_placement.stations.reader import AMOUNTS, COUNTS, Workload, read_stations
from flocklet.static_placement.stations.sessions import total_minutes
from flocklet.static_placement.stations.stations import Stations

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WORKLOAD = Workload((*AMOUNTS, *COUNTS), total_minutes, "total session time in minutes")


def _instance(stations: Stations, parameters: Parameters, source: object) -> Instance:
    count = len(stations)
    if parameters.k is not None and parameters.k > count:
        raise InputError(
            f"{source}: k = {parameters.k} is more than the {count:,} stations, each of which "
            "holds one server at most. Lower k."
        )
    least, most = len(stations.fixed.open), count - len(stations.fixed.forbidden)
    k = parameters.k or min(max(1, (count + 5) // 10, least), most)
    if k < least:
        raise InputError(
            f"{source}: k = {k} is fewer than the {least:,} open stations, which count among the "
            "servers. Raise k."
        )
    if k > most:
        raise InputError(
            f"{source}: k = {k} is more than the {most:,} stations that are not forbidden. Lower k."
        )
    return Instance(stations, k)


def _read(path: Path, parameters: Parameters) -> Instance:
    return _instance(read_stations(path, parameters, WORKLOAD), parameters, path)


def _generate(parameters: Parameters, seed: int) -> Instance:
    return _instance(generate_stations(parameters, seed), parameters, "The generated city")


def _from_snapshot(snapshot: Snapshot) -> tuple[Instance, Parameters]:
    stations = occupied_cells(snapshot)
    # On larger programs even the solver's first node takes more than seconds.
    parameters = Parameters.model_validate({"node_limit": 20 if len(stations) <= 150 else 0})
    return Instance(stations, min(len(snapshot.capacity), len(stations))), parameters


def _draw(figure: "Figure", instance: Instance, plan: Plan) -> None:
    from flocklet.static_placement.stations.drawing import draw_sites

    loads = np.bincount(plan.assignment, instance.stations.workloads).astype(np.float64)
    draw_sites(figure, instance.stations, plan.assignment, loads, "Server", "workload")


PROBLEM = Problem(
    name="servers",
    title="Edge server placement",
    summary="K edge servers at base stations, for low delay and even workloads (Wang et al.)",
    objectives={"delay_km": "Mean distance (km)", "workload_std": "Workload deviation"},
    parameters=Parameters,
    read=_read,
    generate=_generate,
    evaluate=evaluate,
    methods={
        "mip": Method("The paper's integer program over scored stations", mip, check_size),
        "kmeans": Method("The stations nearest to the centres of k-means", kmeans),
        "topk": Method("The K busiest stations", topk),
        "random": Method("K random stations", random),
        "balanced": Method("Local search over sites and assignment, for both objectives", balanced),
    },
    default_method="balanced",
    draw=_draw,
    trade_off=("delay_km", "workload_std"),
    generator_keys=("stations",),
    notes=lambda instance: instance.stations.notes,
    from_snapshot=_from_snapshot,
)
