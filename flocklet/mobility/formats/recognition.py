"""Which format a file is in, going by its start."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from flocklet.files.signatures import JSON_TEXT, KML_TEXT
from flocklet.files.text import container, head
from flocklet.runtime.errors import InputError

NUMBER = r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?"
NUMBERS = re.compile(rf"{NUMBER}(?:\s++{NUMBER})*+")
SIGNATURES = {
    "sumo": r"<fcd-export[\s>/]",
    "gpx": r"<(?:\w+:)?gpx[\s>]",
    "ns2": r"^[ \t]*+(?:\$node_\(\d+\)[ \t]+set|\$ns_[ \t]+at)\b",
    "kth": r"^[ \t]*+\S++[ \t]+(?:create|setdest|destroy)[ \t]+[0-9]",
    "nmea": r"\$[A-Z]{2}(?:RMC|GGA),",
    "geolife": r"\A\s*(?:Geolife trajectory|OziExplorer Track Point File)",
    "bonnmotion": r"\A\s*#3D\s*$",
    "gml": r"\A(?:.*\n){0,5}?\s*graph\s*\[",
    "html": r"(?i)\A\s*<(?:!doctype html|html)",
    "kml": KML_TEXT,
    "xml": r"\A\s*<[?!a-zA-Z]",
    "geojson": r'\A(?:.*\n){0,2}?\s*\{[\s\S]*?"(?:FeatureCollection"|(?:temporalG|g)eometry"\s*:)',
    "json": JSON_TEXT,
    "moving features": r"\A\s*@stboundedby,",
}
"""Marks that settle the format, in the order in which they are looked for."""
SUMO_TABLE = re.compile(r"(?im)^(?=.*\btimestep.?time\b).*\b(?:vehicle|person).?x\b")
NOT_READ = {
    "gml": "this is a network in GML, not a trace. Give it to `flocklet place location-services`.",
    "html": "this is a web page, not the data. Download the raw file.",
    "xml": "this XML is neither GPX nor SUMO floating car data. Export one of those, or KML.",
    "json": "this is JSON, but not GeoJSON features. Export it as GeoJSON or CSV.",
    "moving features": "this is OGC Moving Features CSV. Export it as Moving Features JSON.",
    "sqlite": "this SQLite database is neither JuPedSim's nor a GeoPackage. Export a table as CSV.",
}
DATABASES = {"gpkg_contents": "geopackage", "trajectory_data": "jupedsim"}


def format_of(path: Path, *, named_columns: bool, size: int) -> str:
    """Name the format by `size` bytes, or raise an `InputError` that names one that is not read."""
    kind = container(path)
    if kind == "sqlite":
        from flocklet.files.sqlite import connect, table_names

        with connect(path) as database:
            tables = table_names(database)
        name = next((name for table, name in DATABASES.items() if table in tables), kind)
    elif kind == "shapefile":
        name = kind
    elif kind == "parquet" and not named_columns:
        from flocklet.files.table import peek_header

        name = "sumo" if SUMO_TABLE.search(";".join(peek_header(path).names)) else "table"
    else:
        name = recognise(head(path, size), named_columns=named_columns)
    if name in NOT_READ:
        raise InputError(f"{path}: {NOT_READ[name]}")
    return name


def recognise(head: str, *, named_columns: bool = False) -> str:
    """Name the format. Text that matches no other format is taken to be a table."""
    for name, signature in SIGNATURES.items():
        if (re.match if r"\A" in signature else re.search)(signature, head, re.MULTILINE):
            return name
    if not named_columns and SUMO_TABLE.search(head, 0, 4096):
        return "sumo"
    lines = [line.strip() for line in head.split("\n") if line.strip()]
    data = [line for line in lines if not line.startswith("#")][:100]
    if not data or not NUMBERS.fullmatch(data[0]):
        return "table"
    rows = [line.split() for line in data]
    if _names_pedestrian_columns(lines[: lines.index(data[0])]):
        return "pedestrian"
    if named_columns:
        return "table"
    if _is_one(rows):
        return "one"
    return "bonnmotion" if _is_bonnmotion(rows) else "table"


def _is_one(rows: list[list[str]]) -> bool:
    """Look for a line of bounds, then ``time id x y`` and perhaps more columns."""
    bounds, *later = rows
    if len(bounds) not in (6, 8) or not later:
        return False
    width, count = Counter(map(len, later)).most_common(1)[0]
    if width < 4 or 2 * count <= len(later):
        return False
    if width == 4 or (width % 3 and width % 4):
        return True
    # Other rows could be a table's or BonnMotion's, which would not keep to the bounds.
    try:
        values = np.array([[row[0], row[2], row[3]] for row in later], float)
    except (IndexError, ValueError):
        return False
    least, greatest = np.array(bounds[:6], float).reshape(3, 2).T
    inside = ((least - 1 <= values) & (values <= greatest + 1)).all()
    distinct = len({(row[0], row[1]) for row in later})
    return bool(inside and (least < greatest).all() and 2 * distinct > len(later))


def _names_pedestrian_columns(comments: list[str]) -> bool:
    pattern = r"frame[ _]?rate|^#+\s*fps\b|^#+\s*(?:pers|ped)?_?id\s+(?:fr|frame)\s+x"
    return any(re.search(pattern, comment, re.IGNORECASE) for comment in comments)


def _is_bonnmotion(rows: list[list[str]]) -> bool:
    """Look for lines of several waypoints, which all start at time 0 or differ in length."""
    lengths = set(map(len, rows))
    from_zero = all(re.fullmatch(r"0+\.?0*", row[0]) for row in rows)
    whole_waypoints = all(length % 3 == 0 or length % 4 == 0 for length in lengths)
    return max(lengths) >= 6 and (from_zero or (len(lengths) > 1 and whole_waypoints))
