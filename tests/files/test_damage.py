"""Each parser answers damaged input with a result or an InputError, and nothing else."""

import gzip
import zipfile
from io import BytesIO

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flocklet.files.table import peek_header, read_table
from flocklet.files.toml import read_json, read_toml
from flocklet.files.xml import read_tree
from flocklet.runtime.errors import InputError
from tests.files.samples import (
    SCENARIO,
    TRACE,
    TRACE_COLUMNS,
    read_matrix,
    trace_parquet,
    trace_rows,
    workbook,
)

PIECES = [bytes([byte]) for byte in b"\"',;|\t\r\n #.:-+/e09<>&[]{}=\\()\0\x81\xe9\xff"]
PIECES += [piece.encode() for piece in ("nan", "\ufeff", "\xa0", "\x0c", "٣", "9" * 400, "x", "")]
EDITS = st.lists(
    st.tuples(st.integers(0, 9973), st.sampled_from([0, 0, 1, 1, 3, 30]), st.sampled_from(PIECES)),
    min_size=1,
    max_size=5,
)
DATED = "t;id;x;y\n14/03/2024 08:00:00+01:00;a;1.234,5;2\n15 Mar 2024 8:00 pm Z;b;3;4\n"
CLOCKED = "# date time id x (cm) y\n2024-03-14 08:00:00 a 1 2\n2024-03-14 08:00:01.5 b 3 4\n"


def damaged(content, edits):
    for place, length, piece in edits:
        at = place * 7919 % (len(content) + 1)
        content = content[:at] + piece + content[at + length :]
    return content


def trace(path):
    peek_header(path)
    table = read_table(path, TRACE_COLUMNS)
    assert all(len(column) == len(table) > 0 for column in table.columns.values())
    assert all(np.isfinite(table[name]).all() for name in ("time", "x", "y"))


def headerless(path):
    read_table(path, TRACE_COLUMNS, names=["time", "id", "x", "y"])


PARSERS = {
    "csv": (trace, TRACE.encode()),
    "dates": (trace, DATED.encode()),
    "clock": (trace, CLOCKED.encode()),
    "utf-16": (trace, TRACE.encode("utf-16")),
    "gzip": (trace, gzip.compress(TRACE.encode(), mtime=0)),
    "parquet": (trace, trace_parquet()),
    "headerless": (headerless, b"0 a 1 2\n1 b 3 4\n"),
    "matrix": (read_matrix, b"1,2.5\n3,4\n"),
    "toml": (read_toml, SCENARIO.encode()),
    "json": (read_json, b'{"a": [1, 2.5, "b"],\n"c": {"d": null}}'),
    "xml": (read_tree, b'<?xml version="1.0" encoding="latin1"?>\n<a b="1"><c>&lt;</c></a>'),
}


def check(read, path):
    try:
        read(path)
    except InputError as error:
        assert str(error).startswith(str(path))
        assert len(str(error)) < len(str(path)) + 1000


@pytest.mark.parametrize("name", PARSERS)
@given(edits=EDITS)
def test_damage_gives_only_clear_errors(save, name, edits):
    read, content = PARSERS[name]
    check(read, save(damaged(content, edits)))


@pytest.fixture(scope="module")
def parts():
    archive = zipfile.ZipFile(BytesIO(workbook(data=trace_rows())))
    return {name: archive.read(name) for name in archive.namelist()}


@given(edits=EDITS, target=st.sampled_from(["sheet1.xml", "workbook.xml", "the archive"]))
def test_damage_to_a_workbook_gives_only_clear_errors(save, parts, edits, target):
    with zipfile.ZipFile(stream := BytesIO(), "w") as archive:
        for name, part in parts.items():
            if "theme" not in name and "docProps" not in name:
                content = damaged(part, edits) if name.endswith(target) else part
                archive.writestr(zipfile.ZipInfo(name), content)
    check(trace, save(damaged(stream.getvalue(), edits if target == "the archive" else [])))
