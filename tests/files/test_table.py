import csv
import gzip
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flocklet.files import delimited
from flocklet.files.table import Column, peek_header, read_table
from flocklet.runtime.errors import InputError
from tests.files.samples import ENCODINGS, TRACE, TRACE_COLUMNS, TRACE_VALUES, read_matrix, values

HEADER, BODY = TRACE.split("\n", 1)
NAMES = HEADER.split(",")

LAYOUTS = {
    "tabs": lambda text: text.replace(",", "\t"),
    "pipes": lambda text: text.replace(",", " | "),
    "aligned": lambda text: "  " + text.replace(",", " \t  ").replace("\n", " \n  "),
    "spaces after commas": lambda text: text.replace(",", ", "),
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": lambda text: text.replace(",", " ").replace(".", ","),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "title": lambda text: "Survey of x and y, May 2024\n\n" + text,
    "padded title": lambda text: "Exported,2024-05-01,,\n,,,\n" + text,
    "comments": lambda text: "# one, two\n" + text.replace("\n", "\n# note\n"),
    "many comments": lambda text: "# note\n" * 1500 + "#" + text,
    "hash header": lambda text: "# made by a script\n# " + text,
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n,,,\n"),
    "empty columns": lambda text: "".join(f",{line},,\n" for line in text.splitlines()),
    "trailing delimiter": lambda text: text.replace("\n", ",\n").replace(",\n", "\n", 1),
    "header repeated": lambda text: text + text.split("\n")[0].upper() + "\n",
    "all quoted": lambda text: '"' + text.replace(",", '","').replace("\n", '"\n"')[:-1],
    "row numbers": lambda text: "#," + text.rstrip().replace("\n", "\n1,"),
    "doubled line ends": lambda text: text.replace("\n", "\r\r\n"),
}
STATIONS = "id,latitude,longitude,workload\n1,31.237872,121.470259,8563.38\n2,-31.2469,121.5,7\n"


@pytest.mark.parametrize("way", [*ENCODINGS, *LAYOUTS])
def test_a_trace_and_stations_read_the_same_however_saved(save, way):
    change = (ENCODINGS | LAYOUTS)[way]
    assert values(read_table(save(change(TRACE)), TRACE_COLUMNS)) == TRACE_VALUES
    columns = [Column("id", "integer"), *map(Column, ["latitude", "longitude", "workload"])]
    assert values(read_table(save(change(STATIONS)), columns)) == {
        "id": [1, 2],
        "latitude": [31.237872, -31.2469],
        "longitude": [121.470259, 121.5],
        "workload": [8563.38, 7],
    }


@pytest.mark.parametrize(
    "header",
    [
        "TIME,Device,X,Y",
        "Time [s],Node_ID,X (m),y/m",
        "timestamp,id,x_m,Y in metres",
        "time,device,x\uff08m\uff09,y \uff08m\uff09",
        'time,device,"x\n(m)",y',
        "time,device,x,y\ns,,m,m",
        "time,device,x,y\n----,----,----,----",
    ],
)
def test_headers_match_in_any_usual_spelling(save, header):
    assert values(read_table(save(f"{header}\n{BODY}"), TRACE_COLUMNS)) == TRACE_VALUES


@pytest.mark.parametrize("header", ["t (ms) id x (cm) y [km]", "t id x y\nms - cm km"])
def test_units_are_converted_or_reported(save, header):
    path = save(f"{header}\n1500 a 35 2\n")
    table = read_table(path, TRACE_COLUMNS)
    assert values(table) == {"time": [1.5], "device": ["a"], "x": [0.35], "y": [2000]}
    assert table.units == {"time": "s", "x": "m", "y": "m"}
    raw = read_table(path, [Column("x")])
    assert (values(raw), raw.units) == ({"x": [35]}, {"x": "cm"})


def test_a_column_of_the_exact_name_wins_over_a_synonym(save):
    table = read_table(save("id,device,x_min\n1,2,3\n"), [TRACE_COLUMNS[1]])
    assert (values(table), table.headers) == ({"device": ["2"]}, {"device": "device"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows"),
        (HEADER, "no rows"),
        (BODY, "no header.*time, device, x, y"),
        ("t,timestamp,id,x,y\n1,1,1,1,1", "line 1: both 't' .* and 'timestamp'"),
        ("time,id,x,x,y\n1,1,1,1,1", "column 3.*column 4"),
        ("time,id,x_min,y\n1,1,1,1", "no column is named 'x'"),
        ("time,id,x (px),y\n1,1,1,1", "is in 'px'"),
        (TRACE + "1,a,2\n", "line 5: '1,a,2' has 3 cells"),
        (TRACE + "1,a,2,5,3,5\n", "line 5: .* 6 cells.*decimal comma"),
        (TRACE + "1,a,,3\n", "line 5: column 'x' is empty"),
        (TRACE + '1,"a,2,3\n2,b,3,4\n', "line 5: a quote"),
        (TRACE + '1,a,2,"3\n', "line 5: a quote"),
        (TRACE + '1,a,2,"3\n\n', "line 5: a quote"),
        (TRACE + "#N/A,a,2,3\n", "line 5: '#N/A'"),
        ("1,a,2,3\n" + TRACE, "line 1: this row of data is above"),
        ("id,time,x,y\n#7,0,1,1\nb,0,1,1\n", "line 2: '#7' could start a comment"),
        (TRACE + "1,1.23457E+14,2,3\n", "line 5: .*shortened by a spreadsheet"),
        ("1," * 100_001, "100,000 columns"),
    ],
    ids=range(18),
)
def test_a_fault_is_named_with_its_place(save, text, message):
    with pytest.raises(InputError, match=f"input.*{message}"):
        read_table(save(text), TRACE_COLUMNS)


@pytest.mark.parametrize(
    ("written", "read"),
    [
        (["1.0", "2.0", "3"], ["1", "2", "3"]),
        (["1.0", "1.1", "1.10"], ["1.0", "1.1", "1.10"]),
        (["1", "1.000"], ["1", "1.000"]),
        (["nan", "null", "1e5", "007"], ["nan", "null", "1e5", "007"]),
        (["9007199254740993", "e\u0301", "a\xa0b"], ["9007199254740993", "é", "a b"]),
    ],
)
def test_ids_stay_text(save, written, read):
    path = save("x,id\n" + "".join(f"0,{text}\n" for text in written))
    assert read_table(path, [Column("id", "text")])["id"].tolist() == read


def test_empty_cells_and_columns_where_they_are_allowed(save):
    columns = [
        Column("a", allow_empty=True),
        Column("b", "text", allow_empty=True),
        Column("c", required=False),
    ]
    table = read_table(save("a,b,c,d\n1,,,0\n,x,,0\n"), columns)
    np.testing.assert_equal(table["a"], [1, np.nan])
    assert table["b"].tolist() == ["", "x"]
    assert "c" not in table


@pytest.mark.parametrize("top", ["", "# note\n", "My trace\n", "a,b,c,d\n", "#0,a,0,0\n"])
def test_names_stand_in_for_a_header(save, top):
    assert values(read_table(save(top + BODY), TRACE_COLUMNS, names=NAMES)) == TRACE_VALUES


@pytest.mark.parametrize("first", ["0,x,1,2", "0,a,oops,2", "0,a,1", "0,a,1x2"])
def test_the_first_row_of_a_headerless_table_is_never_taken_for_a_header(save, first):
    try:
        assert len(read_table(save(f"{first}\n{BODY}"), TRACE_COLUMNS, names=NAMES)) == 4
    except InputError as error:
        assert "line 1" in str(error)


def test_a_headerless_table_of_text_keeps_its_first_row(save):
    columns = [Column("from", "text"), Column("to", "text")]
    table = read_table(save("a,b\nb,c\n"), columns, names=["from", "to"])
    assert values(table) == {"from": ["a", "b"], "to": ["b", "c"]}


def test_names_must_cover_every_column(save):
    with pytest.raises(InputError, match="4 columns, but 3 are expected"):
        read_table(save(BODY), TRACE_COLUMNS, names=NAMES[:3])


def test_a_reader_can_blame_a_row(save):
    table = read_table(save(f"title\n\nTime,ID,X,Y\n\n{BODY}"), TRACE_COLUMNS)
    table.require(table["x"] > 0, "x", "is negative.")
    with pytest.raises(InputError, match=r"input, line 5: -20\.25 in column 'Y' is negative\.$"):
        table.require(table["y"] > 0, "y", "is negative.")


def test_peeking_reads_only_the_top(save):
    text = "# framerate: 25\n# id frame x y\n" + "".join(f"1 {n} 2 3\n" for n in range(50_000))
    header = peek_header(save(gzip.compress(text.encode(), 1)[:-100]), TRACE_COLUMNS)
    assert header.matches(TRACE_COLUMNS) == {"device": "id", "x": "x", "y": "y"}
    assert (header.first_row, header.preamble) == (("1", "0", "2", "3"), ("framerate: 25",))


@pytest.mark.parametrize(
    "text", ["1.5,200.5\n3,4\n", "1,5;200,5\n3;4", "1,5 200,5\n3,0 4,0", "a,b\n1.5,200.5,\n3,4,"]
)
def test_a_matrix(save, text):
    assert read_matrix(save(text)).tolist() == [[1.5, 200.5], [3, 4]]


def test_a_matrix_of_one_row_or_one_column(save):
    assert read_matrix(save("1,2,3\n")).tolist() == [[1, 2, 3]]
    assert read_matrix(save("1\n2\n")).tolist() == [[1], [2]]


@given(
    rows=st.lists(
        st.tuples(
            st.floats(allow_nan=False, allow_infinity=False),
            st.text('ab,;"# \n\t|', max_size=6).map(lambda text: f"<{text}>"),
            st.sampled_from(["", "", "\n", "# note\n"]),
        ),
        min_size=1,
        max_size=12,
    ),
    delimiter=st.sampled_from(",;\t|"),
    block=st.sampled_from([1, 50, 5000]),
)
def test_values_and_lines_survive_any_block_size(save, monkeypatch, rows, delimiter, block):
    blocks = delimited.utf8_blocks
    stream = io.StringIO(newline="")
    stream.write("#" * 4096 + "\n")
    writer = csv.writer(stream, delimiter=delimiter, lineterminator="\n")
    writer.writerow(["x", "id"])
    lines = []
    for number, text, before in rows:
        stream.write(before)
        lines.append(stream.getvalue().count("\n") + 1)
        writer.writerow([f"{number:.17e}", text])
    with monkeypatch.context() as patch:
        patch.setattr(delimited, "utf8_blocks", lambda path, _, limit: blocks(path, block))
        table = read_table(save(stream.getvalue()), [Column("x"), Column("id", "text")])
    assert values(table) == {"x": [row[0] for row in rows], "id": [row[1] for row in rows]}
    assert table.lines.tolist() == lines


def test_real_tables_agree_with_pandas(shared):
    for name in ("shanghai/stations.csv", "eua/site-optus-melbCBD.csv"):
        path = shared / "data" / name
        frame = pd.read_csv(path, dtype=str).rename(columns=str.lower)
        table = read_table(path, [Column("latitude"), Column("longitude")])
        assert values(table) == frame[["latitude", "longitude"]].map(float).to_dict("list")
    path = shared / "data/nyc/brooklyn/1/latencies.csv"
    assert np.array_equal(read_matrix(path), np.loadtxt(path, delimiter=","))


@pytest.mark.parametrize("delimiter", ["\t", ", ", "; "])
def test_blanks_inside_names_do_not_split_a_delimited_table(save, delimiter):
    rows = [("Site id", "x", "y", "Total cost"), ("Gate 4", "1", "2", "3")]
    path = save("".join(delimiter.join(row) + "\n" for row in rows))
    columns = [Column("id", "text", ("site id",)), Column("x"), Column("y")]
    table = read_table(path, [*columns, Column("cost", required=False)])
    assert values(table) == {"id": ["Gate 4"], "x": [1], "y": [2]}
    assert table.unread == ("Total cost",)


@pytest.mark.parametrize("last", ["z", "speed"])
def test_a_comment_mark_in_its_own_cell_never_shifts_the_columns(save, last):
    path = save(f"#\tid\ttime\tx\ty\t{last}\n1\t0\t5\t6\t7\t\n1\t1\t5\t6\t7\t\n")
    with pytest.raises(InputError, match="line 1: the header starts with a cell '#'"):
        read_table(path, TRACE_COLUMNS)


def test_row_numbers_may_go_with_an_empty_last_column(save):
    path = save("#,x,remarks\n1,5,\n2,6,\n")
    assert values(read_table(path, [Column("x")])) == {"x": [5, 6]}
