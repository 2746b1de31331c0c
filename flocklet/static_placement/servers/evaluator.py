"""Check and measure a placement of servers."""

import numpy as np

from flocklet.static_placement.problem import Evaluation
from flocklet.static_placement.servers.instance import Instance, Plan
from flocklet.static_placement.servers.scores import score_stations
from flocklet.static_placement.stations.rows import assignment_faults, assignment_rows, site_rows


def evaluate(instance: Instance, plan: Plan) -> Evaluation:
    """Apply constraints 3 to 5 and definitions 3 and 4 of Wang et al."""
    stations, assignment = instance.stations, plan.assignment
    if broken := assignment_faults(stations, assignment):
        return Evaluation({}, [], [], broken=broken)
    sites = np.unique(assignment)
    if len(sites) != instance.k:
        broken.append(f"There are {len(sites)} servers, not {instance.k}.")
    distances = stations.distance_km(np.arange(len(stations)), assignment)
    loads = np.bincount(assignment, stations.workloads)[sites]
    objectives = {"delay_km": distances.mean(), "workload_std": loads.std()}
    if plan.scoring is not None:
        scores, near = score_stations(instance, plan.scoring)
        objectives["score"] = scores[sites].sum()
        if (covered := len(np.unique(near[sites]))) < plan.scoring.covered:
            broken.append(f"{covered} stations are near a server, not {plan.scoring.covered}.")
    return Evaluation(
        objectives,
        site_rows(stations, assignment),
        assignment_rows(stations, assignment, distance_km=distances),
        broken=broken,
    )
