"""The problem ``edge-nodes``."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from flocklet.runtime.errors import InputError
from flocklet.static_placement.deadline import Deadline
from flocklet.static_placement.edge_nodes.cfs import cfs, random
from flocklet.static_placement.edge_nodes.delays import out_of_reach
from flocklet.static_placement.edge_nodes.evaluator import evaluate
from flocklet.static_placement.edge_nodes.exact import check_size, exact
from flocklet.static_placement.edge_nodes.instance import Instance, Parameters, Plan
from flocklet.static_placement.edge_nodes.search import search
from flocklet.static_placement.problem import Answer, Method, Problem
from flocklet.static_placement.snapshot import Snapshot
from flocklet.static_placement.stations.generator import generate_stations, occupied_cells
from flocklet.static_placement.stations.reader import AMOUNTS, COUNTS, Workload, read_stations
from flocklet.static_placement.stations.sessions import peak_concurrency
from flocklet.static_placement.stations.stations import Stations

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WORKLOAD = Workload(
    ("peak", "peak sessions", "tasks", *COUNTS, *AMOUNTS),
    peak_concurrency,
    "the peaks of concurrent sessions",
)
MAX_SERVERS = 1e9


def _instance(stations: Stations, model: Parameters, source: object) -> Instance:
    least = stations.workloads.sum() * model.task_mbit / (model.server_mbps * model.threshold)
    if least > MAX_SERVERS:
        raise InputError(
            f"{source}: the workloads need {least:.3g} servers, and the limit is a billion. Check "
            "that they count tasks, and the units of task_mbit, server_mbps and threshold."
        )
    return Instance(stations, model)


def _read(path: Path, parameters: Parameters) -> Instance:
    return _instance(read_stations(path, parameters, WORKLOAD), parameters, path)


def _generate(parameters: Parameters, seed: int) -> Instance:
    return _instance(generate_stations(parameters, seed), parameters, "The generated city")


def _from_snapshot(snapshot: Snapshot) -> tuple[Instance, Parameters]:
    """Scale the model to the fleet, with half of the threshold for each kind of delay.

    A server is then a cloudlet of mean capacity, and a cell of mean demand can send as far as the
    mean radius. The channel is noisy, where reach falls in proportion to demand and no faster.
    """
    stations = occupied_cells(snapshot)
    radius_km = max(snapshot.radius.mean(), snapshot.cell / 2) / 1000
    signal_to_noise = 0.1
    values = {
        "threshold": 2,
        "task_mbit": 1,
        "server_mbps": max(snapshot.capacity.mean(), 1),
        "bandwidth_mhz": max(stations.workloads.mean(), 1) / math.log2(1 + signal_to_noise),
        "signal_dbm": 10 * math.log10(signal_to_noise * radius_km),
        "noise_dbm": 0,
        "transmission_share": 0.5,
        "setup_cost": 0.25,  # A cloudlet is one server, so little is saved by sharing a node.
        "node_limit": 20 if len(stations) <= 20 else 0,
    }
    parameters = Parameters.model_validate(values)
    return Instance(stations, parameters), parameters


def _draw(figure: "Figure", instance: Instance, plan: Plan) -> None:
    from flocklet.static_placement.stations.drawing import draw_sites

    servers = plan.servers.astype(np.float64)
    draw_sites(figure, instance.stations, plan.assignment, servers, "Edge node", "servers")


def _method(
    summary: str, solve: Callable[[Instance, Parameters, Deadline, int], Answer[Plan]]
) -> Method[Instance, Plan, Parameters]:
    """Wrap a method so that it first looks for the one thing that rules every plan out."""

    def answer(instance: Instance, keys: Parameters, deadline: Deadline, seed: int) -> Answer[Plan]:
        if len(stranded := out_of_reach(instance)):
            why = (
                "Forbidden stations that cannot send their workload to any allowed one within the "
                f"threshold: {len(stranded):,}, such as {instance.stations.ids[stranded[0]]}."
            )
            return Answer(None, proven=True, notes=[why])
        return solve(instance, keys, deadline, seed)

    return Method(summary, answer)


PROBLEM = Problem(
    name="edge-nodes",
    title="Edge node placement",
    summary="The cheapest edge nodes and servers that meet a delay threshold (Zhang et al.)",
    objectives={
        "cost": "Cost",
        "nodes": "Edge nodes",
        "servers": "Servers",
        "max_delay": "Greatest delay (s)",
    },
    parameters=Parameters,
    read=_read,
    generate=_generate,
    evaluate=evaluate,
    methods={
        "cfs": _method("The paper's Coverage First Search", cfs),
        "random": _method("Nodes at random stations", random),
        "search": _method("CFS followed by local search", search),
        "exact": replace(
            _method("An integer program, for small instances", exact), check=check_size
        ),
    },
    default_method="search",
    draw=_draw,
    generator_keys=("stations",),
    notes=lambda instance: instance.stations.notes,
    from_snapshot=_from_snapshot,
)
