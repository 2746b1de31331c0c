"""Small inputs, and the ways in which people and their programs save them."""

import codecs
import gzip
from io import BytesIO

import numpy as np
import openpyxl
import pandas as pd

from flocklet.files.table import Column, peek_header, read_table

TRACE = """time,device,x,y
0,José,1250.5,-20.25
0.5,007,3.75,4000
10,NA,0.1,7
"""
TRACE_COLUMNS = [
    Column("time", "time", ("t", "timestamp")),
    Column("device", "text", ("id", "node id")),
    Column("x", "length"),
    Column("y", "length"),
    Column("z", "length", required=False),
]
TRACE_VALUES = {
    "time": [0, 0.5, 10],
    "device": ["José", "007", "NA"],
    "x": [1250.5, 3.75, 0.1],
    "y": [-20.25, 4000, 7],
}

SCENARIO = """# Östermalm
[trace]
path = "données/walkers.tr"
start = [300, 480]
slot_seconds = 2.5
"""

ENCODINGS = {
    "utf-8": str.encode,
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 with a mark": lambda text: text.encode("utf-16"),
    "utf-16-be with a mark": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16-le": lambda text: text.encode("utf-16-le"),
    "utf-16-be": lambda text: text.encode("utf-16-be"),
    "utf-32 with a mark": lambda text: text.encode("utf-32"),
    "utf-32-le": lambda text: text.encode("utf-32-le"),
    "utf-32-be": lambda text: text.encode("utf-32-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip("\n").encode(),
    "ctrl-z": lambda text: text.encode() + b"\x1a",
    "gzip": lambda text: gzip.compress(text.encode(), mtime=0),
    "gzip of utf-16": lambda text: gzip.compress(text.encode("utf-16"), mtime=0),
}


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := BytesIO())
    return stream.getvalue()


def trace_rows():
    return [list(TRACE_VALUES), *zip(*TRACE_VALUES.values(), strict=True)]


def trace_parquet():
    return pd.DataFrame(TRACE_VALUES).to_parquet()


def values(table):
    return {name: column.tolist() for name, column in table.columns.items()}


def read_matrix(path):
    """Read a table of numbers without a header, as the readers of cost matrices do."""
    names = [f"no. {place + 1}" for place in range(peek_header(path).width)]
    table = read_table(path, [Column(name) for name in names], names=names)
    return np.column_stack([table[name] for name in names])
