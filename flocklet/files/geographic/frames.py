"""GeoDataFrames and GeoParquet: tables in which one column holds the geometries."""

import json
from typing import Any

import numpy as np

from flocklet.files.geographic.features import Features
from flocklet.files.shapes import parse_wkb
from flocklet.files.sources import Source
from flocklet.runtime.errors import InputError


def from_frame(frame: Any) -> Features | None:
    """Take a GeoDataFrame apart. Any other DataFrame gives None."""
    names = [name for name, dtype in frame.dtypes.items() if dtype.name == "geometry"]
    if not names:
        return None
    active = getattr(frame, "active_geometry_name", None)
    column = frame[active if active in names else names[0]].array
    attributes, rows = frame.drop(columns=names), np.arange(len(frame))
    return Features("DataFrame", attributes, np.asarray(column), rows, "row", column.crs)


def from_parquet(source: Source) -> Features | None:
    """Take GeoParquet apart. Any other table gives None."""
    import pandas as pd

    if b"geo" not in source.metadata:
        return None
    names = source.header.names
    loaded, lines = source.load(len(names), dict.fromkeys(range(len(names)), "text"))
    columns = {name: values for name, (values, _) in zip(names, loaded, strict=True)}
    try:
        geo = json.loads(source.metadata[b"geo"])
        described = geo["columns"][geo["primary_column"]]
        encoding, crs = described["encoding"], described.get("crs", "OGC:CRS84")
        binary = columns.pop(geo["primary_column"]).to_numpy()
    except (ValueError, KeyError, TypeError):
        encoding = "damaged"
    if encoding != "WKB":
        raise InputError(f"{source.name}: its geometry is not WKB. Write it again in WKB.")
    geometries = parse_wkb(binary, lambda row: f"{source.name}, row {lines[row]}")
    arrays = {name: pd.arrays.ArrowExtensionArray(values) for name, values in columns.items()}
    attributes = pd.DataFrame(arrays, index=range(len(lines)))
    return Features(source.name, attributes, geometries, lines, "row", crs)
