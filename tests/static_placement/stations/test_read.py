import gzip
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flocklet.runtime.errors import InputError
from flocklet.static_placement.edge_nodes.problem import WORKLOAD as PEAKS
from flocklet.static_placement.servers.problem import WORKLOAD as MINUTES
from flocklet.static_placement.stations.reader import read_stations
from flocklet.static_placement.stations.sessions import Sessions, peak_concurrency
from flocklet.static_placement.stations.stations import StationParameters

HEADER = "id,latitude,longitude,workload\n"
ROWS = ["2,31.25,121.5,1500.5\n", "7,31.2,121.45,20\n", "10,31.3,121.4,0\n"]
TABLE = HEADER + "".join(ROWS)
SESSIONS = """\
start time,end time,latitude,longitude,user id
2014-06-13 10:00:00,2014-06-13 10:30:00,31.2,121.4,ann
2014-06-13 10:20:00,2014-06-13 10:40:00,31.2,121.4,bo
2014-06-13 10:30:00,2014-06-13 10:35:00,31.2,121.4,cy
2014-06-13 23:50:00,2014-06-14 00:10:00,31.3,121.5,ann
"""


@pytest.fixture
def read(tmp_path):
    def run(content, kind=MINUTES, **keys):
        path = tmp_path / "stations.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_stations(path, StationParameters(**keys), kind)

    return run


def saved_by(method):
    buffer = io.BytesIO()
    getattr(pd.read_csv(io.StringIO(TABLE)), method)(buffer, index=False)
    return buffer.getvalue()


SAVED = {
    "clean": lambda: TABLE,
    "byte-order mark": lambda: TABLE.encode("utf-8-sig"),
    "UTF-16 and tabs": lambda: TABLE.replace(",", "\t").encode("utf-16"),
    "code page and title": lambda: ("Stations de télécom\n\n" + TABLE).encode("cp1252"),
    "CRLF": lambda: TABLE.replace("\n", "\r\n"),
    "CR": lambda: TABLE.replace("\n", "\r"),
    "decimal commas": lambda: TABLE.replace(",", ";").replace(".", ","),
    "synonyms": lambda: "Site_ID, LAT ,Lng,Load\n" + "".join(ROWS),
    "units": lambda: "ID,Latitude (deg),Longitude (deg),Workload (min)\n" + "".join(ROWS),
    "empty rows": lambda: HEADER + "\n,,,\n".join(ROWS),
    "unsorted and repeated": lambda: HEADER + "".join(ROWS[::-1] + ROWS[:1]),
    "one column": lambda: TABLE.replace("latitude,longitude", "lat/lon").replace(",121", "/121"),
    "gzip": lambda: gzip.compress(TABLE.encode()),
    "workbook": lambda: saved_by("to_excel"),
    "parquet": lambda: saved_by("to_parquet"),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_station_table_reads_the_same_however_it_was_saved(read, way):
    stations = read(SAVED[way]())
    assert stations.ids == (2, 7, 10)
    assert stations.coordinates.tolist() == [[31.25, 121.5], [31.2, 121.45], [31.3, 121.4]]
    assert stations.workloads.tolist() == [1500.5, 20, 0]


def test_ids_that_are_not_plain_numbers_stay_text(read):
    assert read("id,x,y\n007,0,0\n7,1,0\nNA,2,0\n").ids == ("007", "7", "NA")


def test_rows_without_ids_keep_their_numbers_in_any_order(read):
    stations = read("x (km),y (km),z (m)\n2,0,5\n1,0,7\n")
    assert stations.ids == (1, 0)
    assert stations.coordinates.tolist() == [[1000, 0, 7], [2000, 0, 5]]
    assert any("equal workload" in note for note in stations.notes)


def test_each_problem_prefers_its_own_column_and_a_setting_overrules_it(read):
    table = "lat,lon,num_users,workload,Night Load\n1,1,3,40,500\n"
    assert read(table).workloads == [40]
    assert read(table, PEAKS).workloads == [3]
    assert read(table, workload="night_load").workloads == [500]


def test_a_header_that_puts_longitude_first_is_obeyed(read):
    assert read("location (lon/lat)\n10.5/50.5\n").coordinates.tolist() == [[50.5, 10.5]]


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        (TABLE + "7,31.9,121.45,20\n", {}, "line 5.*other values at line 3"),
        (TABLE + "8,31.9,121.45,-1\n", {}, "line 5.*not a workload"),
        (TABLE + "8,31.9,121.45,\n", {}, "line 5"),
        (TABLE + "8,,121.45,1\n", {}, "line 5.*position is empty"),
        ("id,x,y\na,1,1\nb,2,2\nTotal,3,3\n", {}, "line 4.*row of totals"),
        ("lon,lat\n31.2,121.4\n", {}, "look swapped"),
        ("id,location\n1,Pudong\n", {}, "line 2.*not a position"),
        ("id,latitude\n1,31\n", {}, "no column is named 'longitude'"),
        (TABLE, {"workload": "worklod"}, "Did you mean 'workload'"),
        (TABLE, {"workload": "id"}, "holds ids or positions"),
        ("start,until,lat,lon\n0,5,1,1\n", {}, "no column is named 'end time'"),
        ("start,end,lat,lon\n9,5,1,1\n", {}, "line 2.*ends before it starts"),
        ("start,end,lat,lon\n2014-06-13 10:00Z,2014-06-13 19:00,1,1\n", {}, "in the same way"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(read, content, keys, cause):
    with pytest.raises(InputError, match=cause):
        read(content, **keys)


@pytest.mark.parametrize(
    "content",
    [
        SESSIONS,
        SESSIONS.replace("latitude,longitude", "location(latitude/lontitude)").replace(
            ",12", "/12"
        ),
        SESSIONS.replace(":00,", ":00+08:00,"),
        SESSIONS + SESSIONS.splitlines()[1],
    ],
)
def test_sessions_give_total_minutes_and_peaks(read, content):
    stations = read(content)
    assert stations.ids == ("31.2/121.4", "31.3/121.5")
    assert stations.workloads.tolist() == [55, 20]
    assert read(content, PEAKS).workloads.tolist() == [2, 1]


def test_sessions_without_a_position_are_counted_in_a_note(read):
    stations = read(SESSIONS + "2014-06-13 10:00:00,2014-06-13 11:00:00,,,di\n")
    assert stations.workloads.tolist() == [55, 20]
    assert any("no position" in note and "line 6" in note for note in stations.notes)


def test_equal_sessions_of_unknown_users_both_count(read):
    stations = read("station,start,end,x,y\nA,0,60,0,0\nA,0,60,0,0\n", PEAKS)
    assert (stations.ids, stations.workloads.tolist()) == (("A",), [2])


def test_peaks_match_a_count_at_every_start():
    rng = np.random.default_rng(0)
    station, start = np.arange(300) % 10, rng.integers(0, 30, 300).astype(float)
    end = start + rng.integers(0, 6, 300)
    expected = [
        max(
            np.sum((station == each) & (start <= now) & ((now < end) | (now == start)))
            for now in start
        )
        for each in range(10)
    ]
    assert peak_concurrency(Sessions(station, start, end)).tolist() == expected


def test_the_thirty_strays_of_shanghai_are_reported_and_dropped_only_on_request(shared):
    def stations(name, **keys):
        return read_stations(shared / "data/shanghai" / name, StationParameters(**keys), MINUTES)

    everything, city = stations("stations.csv"), stations("stations_city.csv")
    assert len(everything) == 2769
    assert "far from the rest: 30," in everything.notes[-1]
    assert not any("far from" in note for note in city.notes)
    assert stations("stations.csv", drop_far=True).ids == city.ids


@settings(max_examples=150)
@given(
    st.sampled_from([TABLE, SESSIONS, SAVED["one column"]()]),
    st.lists(st.tuples(st.integers(0, 250), st.integers(0, 9), st.binary(max_size=3)), max_size=3),
)
def test_damage_gives_sound_stations_or_a_clear_error(tmp_path_factory, clean, edits):
    content = clean.encode()
    for place, cut, insert in edits:
        place %= len(content)
        content = content[:place] + insert + content[place + cut :]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(content)
    try:
        stations = read_stations(path, StationParameters(), PEAKS)
    except InputError as error:
        assert "damaged.csv" in str(error)
    else:
        assert len(set(stations.ids)) == len(stations.workloads) > 0
        assert np.isfinite(stations.points).all() and (stations.workloads >= 0).all()


def test_names_serve_as_ids_and_a_missed_workload_is_named(read):
    stations = read("Name,lat,lon,Erlangs\nnorth,31.3,121.4,5\nsouth,31.2,121.4,7\n")
    assert stations.ids == ("north", "south")
    assert any("not read: 'Erlangs'" in note for note in stations.notes)


def test_logins_and_logouts_are_sessions(read):
    renamed = SESSIONS.replace("start time,end time", "Login,Logout")
    assert read(renamed).workloads.tolist() == [55, 20]
