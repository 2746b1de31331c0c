"""A network in GML, as the Internet Topology Zoo and SNDlib's conversions give it."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd

from flocklet.files import limits
from flocklet.files.sources import frame_source
from flocklet.files.table import Column, Table, read_table
from flocklet.files.text import read_text
from flocklet.runtime.errors import InputError

OPENING = re.compile(r"(?m)(?:^|\s)graph\s*\[")
_BARE_NUMBER = re.compile(
    r'"[^"]*"|#.*|\b([A-Za-z]\w*+\s++[+-]?)(?:(\d++)([eE][+-]?\d++)|((?i:nan|inf)))(?![\w.])'
)
"""Strings and comments, which stay as they are, or a key with a number as igraph writes it."""


def read_gml(
    path: Path, node_columns: Sequence[Column], link_columns: Sequence[Column]
) -> tuple[Table, Table, Any]:
    """Return the nodes, the links and any ``crs`` of the graph."""
    # networkx takes only ASCII, and refuses parallel links unless the file declares them.
    text = read_text(path, limits.DOCUMENT_BYTES).replace("\xa0", " ")
    text = text.encode("ascii", "xmlcharrefreplace").decode()
    text = _BARE_NUMBER.sub(_respelt, text)
    text = OPENING.sub(r"\g<0> multigraph 1 ", text, count=1)
    try:
        graph = nx.parse_gml(text, label=None)
    except (
        nx.NetworkXError,
        RecursionError,
        AttributeError,
        LookupError,
        TypeError,
        ValueError,
    ) as error:
        cause = re.sub(r" at \((\d+), \d+\)", r" in line \1", " ".join(str(error).split()))
        raise InputError(
            f"{path}: this is not valid GML ({cause:.160}). Correct it, or export it again."
        ) from None
    if not graph.number_of_edges():
        raise InputError(f"{path}: the graph has no links. Check that it is the right file.")
    nodes = [{**values, "id": node} for node, values in graph.nodes(data=True)]
    links = [{**values, "source": a, "target": b} for a, b, values in graph.edges(data=True)]
    return (
        read_table(frame_source(pd.DataFrame(nodes), str(path), "node", 1), node_columns),
        read_table(frame_source(pd.DataFrame(links), str(path), "link", 1), link_columns),
        graph.graph.get("crs"),
    )


def _respelt(found: re.Match[str]) -> str:
    """Give ``5e-05`` a decimal point. networkx would read it as 5, and then a key ``e``."""
    key, digits, exponent, word = found.groups()
    if key is None:
        return found[0]
    if word and word.upper() == "NAN":
        return f"{key.rstrip('+-')}NAN"
    return f"{key}INF" if word else f"{key}{digits}.0{exponent}"
