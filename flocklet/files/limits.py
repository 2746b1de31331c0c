"""The size limits of all inputs. Input over a limit is refused before any work is done."""

MEGABYTE = 10**6
GIGABYTE = 10**9

FILE_BYTES = 16 * GIGABYTE
"""A file that is read as a stream, on disk and after decompression."""

TABLE_BYTES = 2 * GIGABYTE
"""A table, zip archive or other file that is held in memory whole, after decompression."""

WORKBOOK_BYTES = 500 * MEGABYTE
"""The parts of an xlsx workbook, unpacked."""

SETTINGS_BYTES = 16 * MEGABYTE
"""A TOML file."""

DOCUMENT_BYTES = 256 * MEGABYTE
"""A JSON file, or an XML file that is held in memory whole, as a topology is."""

EXPANSION = 250
"""How many times its own size a gzip or zip file may unpack to."""

EXPANSION_FREE_BYTES = 64 * MEGABYTE
"""Up to this unpacked size, any expansion is accepted."""

FILES = 100_000
"""Files in a folder or zip archive of tracks."""

FIXES = 50_000_000
"""Positions in a folder of tracks or a table of polylines, which are held in memory."""

LINE_BYTES = 64 * MEGABYTE
"""One line. BonnMotion writes a node's whole life on one."""

TABLE_COLUMNS = 100_000
"""Columns of a table or matrix."""

PARQUET_CELLS = 400_000_000
"""Rows × columns read from a Parquet file."""

SHEET_CELLS = 30_000_000
"""Rows × columns of a worksheet, empty cells included."""

XML_DEPTH = 100
"""Elements inside one another."""

SETTINGS_DEPTH = 50
"""Tables and lists inside one another in TOML and JSON."""

GRID_CELLS_PER_AXIS = 1_000_000
ROUTED_CELLS = 10_000_000
"""Cells of the ground plan, where there are no-fly zones or depots to find routes for."""

CLOUDLETS = 2_000_000
SLOTS = 1_000_000

DEVICE_SLOTS = 30_000_000
"""Devices × slots of a sampled trace, which is held in memory."""

GENERATED_DEVICES = 40_000_000

CLOSE_PAIRS = 500_000_000
"""Pairs of a cloudlet and a device or cloudlet within its reach, which a slot lists."""

STUDY_RUNS = 1_000_000

STUDY_CASES = 50_000
"""Scenarios × combinations of varied values. The manifest describes each in full."""


def size_in_words(count: int) -> str:
    """Write a number of bytes as messages and docs give it."""
    return f"{count / GIGABYTE:.3g} GB" if count >= GIGABYTE else f"{count / MEGABYTE:.3g} MB"
