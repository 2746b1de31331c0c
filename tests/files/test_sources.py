import gzip
import zipfile
from datetime import datetime, time
from io import BytesIO

import pandas as pd
import pytest

from flocklet.files import limits
from flocklet.files.table import Column, read_table
from flocklet.runtime.errors import InputError
from tests.files.samples import (
    TRACE_COLUMNS,
    TRACE_VALUES,
    trace_parquet,
    trace_rows,
    values,
    workbook,
)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_parquet_and_workbooks_are_known_by_content(save, pack):
    for content in (trace_parquet(), workbook(data=trace_rows())):
        assert values(read_table(save(pack(content)), TRACE_COLUMNS)) == TRACE_VALUES


def test_a_table_is_found_among_sheets_titles_and_margins(save):
    header, *rows = ([None, *row] for row in trace_rows())
    content = workbook(notes=[["Read me"]], data=[["Survey"], [], header, [], *rows, header])
    table = read_table(save(content), TRACE_COLUMNS)
    assert values(table) == TRACE_VALUES
    assert table.where(0).endswith("input, sheet 'data', row 5")


def test_two_fitting_sheets_are_not_chosen_between(save):
    with pytest.raises(InputError, match="'may' and 'june'"):
        read_table(save(workbook(may=trace_rows(), june=trace_rows())), TRACE_COLUMNS)


def test_a_workbook_keeps_the_meaning_of_its_cells(save):
    rows = [
        ["id", "start", "clock", "x", "y"],
        [1.0, datetime(1970, 1, 2), time(0, 1, 30), 1.234, "2,5"],
        ["007", datetime(1970, 1, 2, 0, 0, 1), time(1, 0), "5", "1,5"],
    ]
    columns = [Column("id", "text"), Column("start", "time"), Column("clock", "time")]
    assert values(read_table(save(workbook(data=rows)), [*columns, Column("x"), Column("y")])) == {
        "id": ["1", "007"],
        "start": [86_400, 86_401],
        "clock": [90, 3600],
        "x": [1.234, 5],
        "y": [2.5, 1.5],
    }


def test_a_comma_typed_among_real_numbers_is_refused(save):
    with pytest.raises(InputError, match=r"row 3: '1,234' .* text among numbers"):
        read_table(save(workbook(data=[["x"], [2.5], ["1,234"]])), [Column("x")])


def test_a_stray_cell_in_the_far_corner_is_refused_before_loading(save):
    original, changed = zipfile.ZipFile(BytesIO(workbook(data=trace_rows()))), BytesIO()
    with zipfile.ZipFile(changed, "w") as archive:
        for name in original.namelist():
            archive.writestr(name, original.read(name).replace(b'r="D4"', b'r="AZ1048576"'))
    with pytest.raises(InputError, match="stray cells"):
        read_table(save(changed.getvalue()), TRACE_COLUMNS)


def test_packed_tables_are_limited_by_their_unpacked_size(save, monkeypatch):
    book = workbook(data=trace_rows())
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", len(book) + 1)
    monkeypatch.setattr(limits, "PARQUET_CELLS", 11)
    for content, cause in [(book, "unpacks to more than"), (trace_parquet(), "11 cells")]:
        with pytest.raises(InputError, match=cause):
            read_table(save(content), TRACE_COLUMNS)


@pytest.fixture(params=["frame", "parquet"])
def source(request, save):
    return lambda frame: frame if request.param == "frame" else save(frame.to_parquet())


def test_typed_columns_and_a_named_index(source):
    frame = pd.DataFrame(
        {
            "time": pd.to_datetime(["1970-01-01 01:00:01.5+01:00"]),
            "id": pd.Categorical([7]),
            "x": pd.array([2], "Int8"),
            "y": pd.array([0.5], "float32"),
        }
    )
    table = read_table(source(frame.set_index("time")), TRACE_COLUMNS)
    assert values(table) == {"time": [1.5], "device": ["7"], "x": [2], "y": [0.5]}


def test_only_a_wholly_empty_row_is_passed_over(source):
    frame = pd.DataFrame({"name": ["a", None, "c"], "x": [1, None, None]})
    assert values(read_table(source(frame[:2]), [Column("x")])) == {"x": [1]}
    with pytest.raises(InputError, match="column 'x' is empty"):
        read_table(source(frame), [Column("x")])


@pytest.mark.parametrize("cell", [[1, 2], True, pd.Timestamp("2024-01-01"), float("inf")])
def test_other_types_are_not_numbers(source, cell):
    with pytest.raises(InputError, match="column 'x'"):
        read_table(source(pd.DataFrame({"x": [cell]})), [Column("x")])


def test_the_columns_do_not_share_memory_with_the_frame():
    frame = pd.DataFrame({"x": [1.0], "n": [1]})
    for column in read_table(frame, [Column("x"), Column("n", "integer")]).columns.values():
        column[0] = 5
    assert frame.to_dict("list") == {"x": [1], "n": [1]}
