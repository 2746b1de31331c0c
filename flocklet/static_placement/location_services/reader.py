"""Read an instance from GraphML or GML, or from tables of nodes and links."""

from pathlib import Path

import numpy as np

from flocklet.files.encoding import decoding
from flocklet.files.table import Column, Table
from flocklet.runtime.arrays import Bools, Floats
from flocklet.runtime.errors import InputError
from flocklet.static_placement.location_services.instance import Instance, Parameters
from flocklet.static_placement.topology.assembly import LARGEST, assemble, optional
from flocklet.static_placement.topology.reader import read_topology

COLUMNS = (
    optional("requests", "usage", "usage quantity", "demand", "workload"),
    optional("fingerprints", "fingerprint size", "data size"),
    optional("capacity"),
    Column("candidate", "text", ("potential", "is candidate"), required=False, allow_empty=True),
)

TYPICAL = {"requests": 60_000.0, "fingerprints": 275.0}
"""The middles of the thesis's ranges, for a bare topology."""

_ANSWERS = dict.fromkeys(("true", "yes", "y", "1", "1.0"), True) | dict.fromkeys(
    ("false", "no", "n", "0", "0.0"), False
)


def read(path: Path, parameters: Parameters) -> Instance:
    """Read a topology whose nodes may have requests, fingerprints, a capacity and candidacy."""
    with decoding(parameters.encoding) as text:
        nodes, links = read_topology(path, COLUMNS, parameters.unit)
    network, notes = assemble(nodes, links, parameters.link_delay_ms)
    notes += [*text.notes("encoding"), *nodes.unread_notes(), *links.unread_notes()]
    notes += [
        f"The nodes have no '{name}', so each is given {value:,.0f}."
        for name, value in TYPICAL.items()
        if name not in nodes
    ]
    requests, fingerprints = (_amounts(nodes, name, TYPICAL[name]) for name in TYPICAL)
    for name, amounts in zip(TYPICAL, (requests, fingerprints), strict=True):
        gap = f"the node has no {name}. Write 0 for a node that only passes traffic on."
        nodes.require(~np.isnan(amounts), None, gap)
    if not requests.any():
        raise InputError(f"{nodes.source}: no node has any requests. Give some node more than 0.")
    if "fingerprints" not in nodes:
        fingerprints[requests == 0] = 0
    if parameters.processing != "linear":
        endless = "would take over 10²¹ ms a request. Scale the column, or set processing=linear."
        nodes.require(fingerprints <= 10_000, "fingerprints", endless)
    capacity = _amounts(nodes, "capacity", np.nan)
    if parameters.capacity is not None and not np.isnan(capacity).any():
        notes.append("Every node has its own capacity, so the setting 'capacity' has no effect.")
    capacity = np.where(np.isnan(capacity), parameters.capacity_for(requests), capacity)
    return Instance(
        network, requests, fingerprints, capacity, _candidates(nodes), parameters, tuple(notes)
    )


def _amounts(nodes: Table, name: str, default: float) -> Floats:
    if name not in nodes:
        return np.full(len(nodes), default)
    amounts = np.array(nodes[name], dtype=np.float64)
    wrong = (amounts < 0) | (amounts > LARGEST)
    nodes.require(~wrong, name, f"is out of range. Give a number from 0 to {LARGEST:g}.")
    return amounts


def _candidates(nodes: Table) -> Bools:
    if "candidate" not in nodes:
        return np.ones(len(nodes), np.bool_)
    words = [word.lower() for word in nodes["candidate"]]
    nodes.require(np.isin(words, list(_ANSWERS)), "candidate", "is not clear. Write yes or no.")
    candidate = np.array([_ANSWERS[word] for word in words])
    if not candidate.any():
        raise InputError(f"{nodes.source}: no node is a candidate. Mark at least one with yes.")
    return candidate
