"""Files that are not plain tables, recognised by their first bytes."""

import re

SIGNATURE_BYTES = 512

JSON_TEXT = r'\A\s*(?:\{\s*["}]|\[\s*[\[\]{"]|\[\s*$)'
KML_TEXT = r"\A\s*(?=<)[\s\S]*?<(?:\w+:)?(?:kml|Placemark)[\s>]"
WRAPPERS = ("bzip2", "xz", "zstd", "7z", "rar", "gzip", "tar", "lfs", "dbf")
"""Kinds that only hold or accompany the data, so their advice suits every reader."""

_EXPORT = "Export its table as CSV or Parquet."
_KINDS = {
    "parquet": (rb"PAR1\x15", "a Parquet table, where a text file is needed. Check the path."),
    "sqlite": (rb"SQLite format 3\0", "an SQLite database, not a text file. " + _EXPORT),
    "zip": (
        rb"PK\x03\x04|PK\x05\x06",
        "a zip archive or a workbook, not text. Unpack it, or save it as CSV.",
    ),
    "xls": (
        rb"\xd0\xcf\x11\xe0",
        "an old or password-protected Excel workbook. Save it as xlsx or CSV.",
    ),
    **{
        name: (signature, f"a compressed {name} archive. Unpack it first.")
        for name, signature in {
            "bzip2": rb"BZh[1-9]1AY",
            "xz": rb"\xfd7zXZ\0",
            "zstd": rb"\x28\xb5\x2f\xfd",
            "7z": rb"7z\xbc\xaf",
            "rar": rb"Rar!\x1a",
            "gzip": rb"\x1f\x8b",
        }.items()
    },
    "tar": (rb".{257}ustar(?:\0|  \0)", "a tar archive. Unpack it first."),
    "lfs": (
        rb"version https://git-lfs\.",
        "a Git LFS pointer, not the data. Run `git lfs pull` in its repository.",
    ),
    **{
        name: (signature, f"{article} {name} file, which Flocklet does not read. {_EXPORT}")
        for article, name, signature in (
            ("an", "HDF5", rb"\x89HDF\r\n"),
            ("a", "NetCDF", rb"CDF[\x01\x02\x05]"),
            ("a", "MATLAB", rb"MATLAB \d\.\d MAT-file"),
            ("a", "NumPy", rb"\x93NUMPY"),
            ("a", "Python pickle", rb"\x80(?:[\x04\x05]\x95|[\x02\x03][c\]}(])"),
            ("an", "Arrow or Feather", rb"ARROW1\0"),
            ("a", "Garmin FIT", rb"[\x0c\x0e].{7}\.FIT"),
            ("a", "ROS bag", rb"#ROSBAG V"),
        )
    },
    "shapefile": (
        rb"\0\0\x27\x0a\0{4}",
        "a shapefile, where a text file is needed. Check the path.",
    ),
    "dbf": (
        rb"\x03.[\x01-\x0c][\x01-\x1f].{8}\0\0",
        "a dBASE table. If it belongs to a shapefile, give the .shp beside it.",
    ),
    "TSPLIB": (
        rb"(?:\xef\xbb\xbf)?\s*(?:[A-Z_]+ *:[^\r\n]*[\r\n]\s*)*?"
        rb"(?:TYPE *: *(?:A?TSP|CVRP|SOP|HCP|TOUR)\b|EDGE_WEIGHT_TYPE *:)",
        "a TSPLIB file, which Flocklet does not read. For `flocklet place servers`, save the rows "
        "of its NODE_COORD_SECTION under the header 'id x y'.",
    ),
    "pdf": (rb"%PDF-\d", "a PDF document, not data. Check the path."),
}
_PATTERNS = {name: re.compile(signature, re.DOTALL) for name, (signature, _) in _KINDS.items()}


def kind_of(start: bytes) -> str | None:
    """Name the kind of a file that starts so, or return None for text."""
    return next((name for name, pattern in _PATTERNS.items() if pattern.match(start)), None)


def why_not_text(kind: str) -> str:
    """Return the cause and the fix for a file of this kind that is given in place of text."""
    return f"this is {_KINDS[kind][1]}"
