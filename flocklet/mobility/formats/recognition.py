"""Which format the start of a text is in."""

import re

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
    "xml": r"\A\s*<[?!a-zA-Z]",
}
"""Marks that settle the format, in the order in which they are looked for."""


def recognise(head: str, *, named_columns: bool = False) -> str:
    """Name the format. Text that matches no other format is taken to be a table."""
    for name, signature in SIGNATURES.items():
        if re.search(signature, head, re.MULTILINE):
            return name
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
    """Look for a line of bounds, then ``time id x y``."""
    later = [len(row) == 4 for row in rows[1:]]
    return len(rows[0]) in (6, 8) and 2 * sum(later) > len(later)


def _names_pedestrian_columns(comments: list[str]) -> bool:
    pattern = r"frame[ _]?rate|^#+\s*fps\b|^#+\s*(?:pers|ped)?_?id\s+(?:fr|frame)\s+x"
    return any(re.search(pattern, comment, re.IGNORECASE) for comment in comments)


def _is_bonnmotion(rows: list[list[str]]) -> bool:
    """Look for lines of several waypoints, which all start at time 0 or differ in length."""
    lengths = set(map(len, rows))
    from_zero = all(re.fullmatch(r"0+\.?0*", row[0]) for row in rows)
    whole_waypoints = all(length % 3 == 0 or length % 4 == 0 for length in lengths)
    return max(lengths) >= 6 and (from_zero or (len(lengths) > 1 and whole_waypoints))
