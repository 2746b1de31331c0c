"""Read an instance from TOML or JSON."""

from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from flocklet.files.table import Table
from flocklet.files.text import head
from flocklet.files.toml import read_json, read_toml
from flocklet.runtime.arrays import Floats
from flocklet.runtime.errors import InputError, suggest
from flocklet.runtime.settings import Model, Settings, validate
from flocklet.static_placement.iot_services.instance import (
    CPU,
    Instance,
    Parameters,
    check_size,
    whole_requests,
)
from flocklet.static_placement.topology.assembly import assemble
from flocklet.static_placement.topology.network import GLOBE, PLANE, Network

Id = Annotated[
    str, Field(min_length=1), BeforeValidator(lambda id_: str(id_) if type(id_) is int else id_)
]
Amount = Annotated[float, Field(ge=0, le=1e15, strict=True)]
Positive = Annotated[float, Field(gt=0, le=1e15, strict=True)]
MAX_REQUESTS = 1e9
"""A millisecond, for one application. The solver's integers lose their meaning beyond it."""


class Document(Settings):
    """The whole file. Entries are checked one by one, so that a message can say which."""

    cloud: Id = "cloud"
    nodes: list[dict[str, Any]] = Field(min_length=1)
    links: list[dict[str, Any]] = Field(default_factory=list)
    applications: list[dict[str, Any]] = Field(min_length=1)


class Node(Settings):
    """A server. The cloud has no capacity."""

    id: Id
    capacity: dict[str, Amount] | None = None
    x: float | None = None
    y: float | None = None
    latitude: float | None = None
    longitude: float | None = None


class Link(Settings):
    """A link, which may take another time for the requests of some applications."""

    source: Id
    target: Id
    delay_ms: Amount | None = None
    application_delay_ms: dict[str, Amount] = Field(default_factory=dict)


class Application(Settings):
    """A service and its users. A replica takes `per_replica` + load × `per_request`."""

    id: Id
    deadline_ms: Positive
    max_replicas: int | None = Field(None, ge=1, le=10**9, strict=True)
    work: Positive
    requests_per_ms: Amount
    """Of one user."""
    per_request: dict[str, Amount] = Field(default_factory=dict)
    per_replica: dict[str, Amount] = Field(default_factory=dict)
    users: dict[str, Annotated[int, Field(ge=0, le=10**12)]]


def read(path: Path, parameters: Parameters) -> Instance:
    """Read nodes, links and applications, and check them against one another."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Give a TOML or JSON file.")
    is_json = head(path).lstrip().startswith("{") or ".json" in path.name.lower()
    document = validate(Document, read_json(path) if is_json else read_toml(path), str(path))
    nodes = _entries(Node, document.nodes, f"{path}, node")
    links = _entries(Link, document.links, f"{path}, link")
    apps = _entries(Application, document.applications, f"{path}, application")
    check_size(len(apps), len(nodes), str(path))
    network, notes = assemble(
        _table(path, "node", nodes, {key: key for key in ("id", *PLANE, *GLOBE)}),
        _table(path, "link", links, {"source": "source", "target": "target", "delay": "delay_ms"}),
        parameters.link_delay_ms,
    )
    resources = ("cpu", *sorted({name for node in nodes for name in node.capacity or ()} - {"cpu"}))
    _check_known([document.cloud], network.names, f"{path}, cloud", "node")
    _check_applications(path, apps, network, resources)
    users = np.array([[app.users.get(name, 0) for name in network.names] for app in apps])
    instance = Instance(
        network=network,
        cloud=network.names.index(document.cloud),
        resources=resources,
        capacity=np.array([_capacity(path, node, resources, document.cloud) for node in nodes]),
        applications=tuple(app.id for app in apps),
        deadline_ms=np.array([app.deadline_ms for app in apps]),
        max_replicas=np.array([app.max_replicas or len(nodes) for app in apps]),
        work=np.array([app.work for app in apps]),
        demand_per_request=np.array([[a.per_request.get(r, 0.0) for r in resources] for a in apps]),
        demand_per_replica=np.array([[a.per_replica.get(r, 0.0) for r in resources] for a in apps]),
        requests=whole_requests(users, np.array([app.requests_per_ms for app in apps])),
        delay_ms=_delays(path, network, links, [app.id for app in apps]),
        notes=tuple(notes),
    )
    _check_stable(path, instance)
    return instance


def _entries(model: type[Model], entries: Sequence[dict[str, Any]], where: str) -> list[Model]:
    return [validate(model, entry, f"{where} {n}") for n, entry in enumerate(entries, 1)]


def _table(path: Path, word: str, entries: Sequence[Settings], keys: dict[str, str]) -> Table:
    """Present entries as the table that `assemble` takes. `keys` gives the key of each column."""
    columns = {}
    for name, key in keys.items():
        cells = [getattr(entry, key) for entry in entries]
        if name in ("id", "source", "target"):
            columns[name] = np.array(cells, dtype=object)
        elif any(cell is not None for cell in cells):
            columns[name] = np.array(cells, dtype=np.float64)
    return Table(str(path), columns, keys, {"delay": "ms"}, {}, np.arange(len(entries)) + 1, word)


def _check_known(names: Iterable[str], known: Collection[str], where: str, kind: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(
                f"{where}: there is no {kind} {name!r:.60}. {suggest(name, known):.200}"
            )


def _check_applications(
    path: Path, apps: Sequence[Application], network: Network, resources: Sequence[str]
) -> None:
    for number, app in enumerate(apps):
        where = f"{path}, application {app.id!r:.60}"
        if any(app.id == earlier.id for earlier in apps[:number]):
            raise InputError(f"{where}: the id is given twice. Give each application its own.")
        _check_known(app.users, network.names, f"{where}, users", "node")
        _check_known([*app.per_request, *app.per_replica], resources, where, "node's capacity for")
        if sum(app.users.values()) * app.requests_per_ms > MAX_REQUESTS:
            raise InputError(
                f"{where}: its users make over {MAX_REQUESTS:g} requests a millisecond. "
                "Check requests_per_ms."
            )


def _capacity(path: Path, node: Node, resources: Sequence[str], cloud: str) -> list[float]:
    where, capacity = f"{path}, node {node.id!r:.60}", node.capacity or {}
    if node.id == cloud and capacity:
        raise InputError(f"{where}: the cloud's resources are unlimited. Remove its capacity.")
    if node.id != cloud and (missing := [name for name in resources if name not in capacity]):
        raise InputError(f"{where}: its capacity has no {missing[0]!r:.60}. Add it, even if as 0.")
    return [capacity.get(name, np.inf) for name in resources]


def _delays(path: Path, network: Network, links: Sequence[Link], apps: Sequence[str]) -> Floats:
    """Return (applications, nodes, nodes) delays, each application on its own quickest routes."""
    for number, link in enumerate(links, 1):
        _check_known(link.application_delay_ms, apps, f"{path}, link {number}", "application")
    delays = []
    for app in apps:
        own = [
            (link.source, link.target, link.application_delay_ms[app])
            for link in links
            if app in link.application_delay_ms
        ]
        graph = network.graph.copy()
        graph.add_weighted_edges_from(own, "delay_ms")
        delays.append((Network(graph) if own else network).delay_ms)
    return np.array(delays)


def _check_stable(path: Path, instance: Instance) -> None:
    """Hold the file to the paper's assumption that the cloud can always take what is left."""
    load = instance.requests.sum(axis=1)
    cpu = load * instance.demand_per_request[:, CPU] + instance.demand_per_replica[:, CPU]
    for app in np.flatnonzero(cpu <= load * instance.work * (1 + 1e-9)):
        raise InputError(
            f"{path}, application {instance.applications[app]!r:.60}: one replica with all "
            f"{load[app]} requests a millisecond gets {cpu[app]:g} cpu, and needs more than "
            f"{load[app] * instance.work[app]:g} for a stable queue. Raise the cpu in per_request "
            "or per_replica."
        )
