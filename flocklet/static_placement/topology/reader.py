"""Read a network's nodes and links from two tables, from GraphML or from GML."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from flocklet.files.columns import match_columns
from flocklet.files.projection import great_circle, to_wgs84
from flocklet.files.signatures import WRAPPERS, why_not_text
from flocklet.files.table import Column, Table, read_table
from flocklet.files.text import container, head
from flocklet.files.units import split_unit
from flocklet.files.xml import Element, read_tree
from flocklet.runtime.errors import InputError
from flocklet.static_placement.reading import only_file, with_unit
from flocklet.static_placement.stations.site_tables import Unit, open_sites
from flocklet.static_placement.topology.assembly import LINK_COLUMNS, NODE_COLUMNS
from flocklet.static_placement.topology.gml import OPENING, read_gml

_IN_THE_TAG = {"node": ("id",), "edge": ("source", "target")}


def read_topology(
    path: Path, more_columns: Sequence[Column], unit: Unit = None
) -> tuple[Table, Table]:
    """Return the table of nodes, with any of `more_columns` that it has, and that of links.

    `unit` is that of x and y, where the file names no coordinate system.
    """
    node_columns = [*NODE_COLUMNS, *more_columns]
    if path.is_dir():
        nodes = read_table(open_sites(only_file(path, "nodes"), node_columns, unit), node_columns)
        links = read_table(only_file(path, "links", "edges"), LINK_COLUMNS)
        return with_unit(nodes, unit), links
    top = head(path)
    if top.lstrip().startswith("<"):
        nodes, links, crs = read_graphml(path, node_columns, LINK_COLUMNS)
    elif OPENING.search(top):
        nodes, links, crs = read_gml(path, node_columns, LINK_COLUMNS)
    else:
        if (kind := container(path) or "") in (*WRAPPERS, "HDF5", "TSPLIB"):
            raise InputError(f"{path}: {why_not_text(kind)}")
        raise InputError(
            f"{path}: this is not GraphML or GML. Give such a file, or a folder that holds "
            "nodes.csv and links.csv."
        )
    return _in_system(nodes, crs) if crs and not unit else with_unit(nodes, unit), links


def _in_system(nodes: Table, crs: Any) -> Table:
    """Give the nodes degrees, unless x and y in this system are true metres, as UTM's are."""
    if "x" not in nodes or "y" not in nodes or "latitude" in nodes:
        return nodes
    points = np.column_stack([nodes["x"], nodes["y"]])
    if (degrees := to_wgs84(crs, points, nodes.source)) is None:
        return nodes
    east, north = degrees.T
    with np.errstate(invalid="ignore", over="ignore"):
        true = np.nansum(great_circle(north[1:], east[1:], north[:-1], east[:-1]))
        if abs(np.nansum(np.hypot(*np.diff(points, axis=0).T)) - true) < 0.01 * true:
            return nodes
    return with_unit(replace(nodes, columns=nodes.columns | {"x": east, "y": north}), "deg")


def read_graphml(
    path: Path, node_columns: Sequence[Column], link_columns: Sequence[Column]
) -> tuple[Table, Table, str]:
    """Return the nodes and links, with the attributes that the columns ask for, and any ``crs``."""
    root = read_tree(path)
    graphs = [child for child in root.children if child.tag == "graph"]
    if root.tag != "graphml" or len(graphs) != 1:
        raise InputError(f"{path}: this is not GraphML with exactly one <graph>. Export it again.")
    for element in graphs[0].children:
        if element.tag == "hyperedge" or element.child("graph"):
            raise InputError(
                f"{path}, line {element.line}: hyperedges and nested graphs cannot be read. "
                "Flatten the graph."
            )
    if not graphs[0].child("node"):
        raise InputError(f"{path}: the graph has no nodes. Check that it is the right file.")
    systems = [key for key in root.children if key.attributes.get("attr.name") == "crs"]
    return (
        _table(path, root, graphs[0], "node", node_columns),
        _table(path, root, graphs[0], "edge", link_columns),
        "".join(_cell(graphs[0], key).text for key in systems[:1]),
    )


def _table(path: Path, root: Element, graph: Element, tag: str, columns: Sequence[Column]) -> Table:
    elements = [child for child in graph.children if child.tag == tag]
    keys = [
        key
        for key in root.children
        if key.tag == "key" and key.attributes.get("for", "all") in (tag, "all")
    ]
    names = [key.attributes.get("attr.name", key.attributes.get("id", "")) for key in keys]
    wanted = [replace(c, required=False) for c in columns if c.name not in _IN_THE_TAG[tag]]
    places = match_columns(names, wanted, str(path))
    values = {
        name: np.array([_attribute(path, element, name) for element in elements], dtype=object)
        for name in _IN_THE_TAG[tag]
    }
    units = {}
    for column in (column for column in wanted if column.name in places):
        header, key = names[places[column.name]], keys[places[column.name]]
        cells = [_cell(element, key) for element in elements]
        if not any(cell.text for cell in cells):
            continue
        if column.kind == "text":
            values[column.name] = np.array([cell.text for cell in cells], dtype=object)
        else:
            values[column.name] = np.array([_number(path, cell, header) for cell in cells])
        if unit := split_unit(header)[1]:
            units[column.name] = unit
    headers = {name: names[places[name]] if name in places else name for name in values}
    lines = np.array([element.line for element in elements], dtype=np.int64)
    return Table(str(path), values, headers, units, {}, lines)


def _attribute(path: Path, element: Element, name: str) -> str:
    if not (value := element.attributes.get(name, "").strip()):
        raise InputError(f"{path}, line {element.line}: <{element.tag}> has no {name}. Add one.")
    return value


def _cell(element: Element, key: Element) -> Element:
    """Return the element that holds a key's value: the data, the key's default, or an empty one."""
    for child in element.children:
        if child.tag == "data" and child.attributes.get("key") == key.attributes.get("id"):
            return child
    return key.child("default") or Element("data", {}, element.line)


def _number(path: Path, cell: Element, header: str) -> float:
    try:
        return float(cell.text) if cell.text else math.nan
    except ValueError:
        raise InputError(
            f"{path}, line {cell.line}: {header:.60} is {cell.text!r:.60}, which is not a number. "
            "Write it with a decimal point and no unit."
        ) from None
