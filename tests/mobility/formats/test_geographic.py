import gzip
import json
import random
import sqlite3
import sys
from contextlib import closing

import geopandas
import pandas as pd
import pytest
import shapely

from flocklet.files import limits
from flocklet.mobility.trace import read_trace
from flocklet.runtime.errors import InputError
from tests.mobility.traces import GEOJSON, MILLIDEGREE, extent, labels, positions, saved

FIXES = pd.DataFrame(
    {
        "user": ["ann", "ann", "bo", "bo"],
        "t": pd.to_datetime([0, 10, 0, 20], unit="s", utc=True),
        "lon": [18, 18, 18.002, 18.003],
        "lat": [59, 59.001, 59, 59.002],
    }
)


def points(crs=4326):
    geometry = geopandas.points_from_xy(FIXES.lon, FIXES.lat, crs=4326)
    return geopandas.GeoDataFrame(FIXES[["user", "t"]], geometry=geometry).to_crs(crs)


def assert_the_fixes(source, **settings):
    found, expected = positions(source, 5, **settings), positions(FIXES, 5)
    assert list(found) == list(expected)
    assert sum(found.values(), ()) == pytest.approx(sum(expected.values(), ()), abs=0.01)


@pytest.mark.parametrize("crs", [4326, 3857, 32633, 3006])
@pytest.mark.parametrize("suffix", ["frame", "geojson", "gpkg", "parquet"])
def test_points_in_any_system_give_true_metres(tmp_path, crs, suffix):
    source = points(crs).set_index("t")
    if suffix != "frame":
        frame, source = source, tmp_path / f"fixes.{suffix}"
        (frame.to_parquet if suffix == "parquet" else frame.to_file)(source)
        assert_the_fixes(saved(tmp_path, gzip.compress(source.read_bytes())))
    assert_the_fixes(source)


def test_columns_of_metres_beside_a_geometry_count_and_columns_of_degrees_do_not():
    projected = points(32633)
    trace = read_trace(projected.assign(x=projected.geometry.x, y=projected.geometry.y))
    assert trace.min[0] == projected.geometry.x.min()
    assert_the_fixes(points().assign(x=FIXES.lon, y=FIXES.lat))


def test_points_without_a_system_need_a_unit():
    bare = points().set_crs(None, allow_override=True)
    with pytest.raises(InputError, match=r"unit=deg for longitude first, or --set trace.unit=m"):
        read_trace(bare)
    assert_the_fixes(bare, unit="deg")


def test_of_several_layers_the_one_with_times_is_read(tmp_path):
    path = tmp_path / "fixes.gpkg"
    points()[["geometry"]].to_file(path, layer="stops")
    points().to_file(path, layer="monday")
    assert_the_fixes(path)
    points().to_file(path, layer="tuesday")
    with pytest.raises(InputError, match="'monday' and 'tuesday'"):
        read_trace(path)


def test_a_geopackage_names_the_extra_that_it_needs(tmp_path, monkeypatch):
    points().to_file(tmp_path / "fixes.gpkg")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"flocklet\[geo\]"):
        read_trace(tmp_path / "fixes.gpkg")


def test_wkt_points_read_once_their_order_is_said(tmp_path):
    rows = "".join(f"{r.user};{r.t};POINT({r.lat} {r.lon})\n" for r in FIXES.itertuples())
    with pytest.raises(InputError, match="columns=id,time,lat_lon"):
        read_trace(saved(tmp_path, rows))
    assert_the_fixes(saved(tmp_path, rows), columns="id,time,lat_lon")
    headed = saved(tmp_path, "user;time;geom\n" + rows)
    with pytest.raises(InputError, match="lat_lon=geom' for latitude first"):
        read_trace(headed)
    assert_the_fixes(headed, columns="lat_lon=geom")
    assert_the_fixes(saved(tmp_path, points().to_csv(index=False)), unit="deg")


TRIPS = """\
"TRIP_ID","TAXI_ID","TIMESTAMP","POLYLINE"
"1","7","100","[[18,59],[18,59.001]]"
"2","7","145","[[18,59.002],[18,59.003],[18,59.004]]"
"3","8","100","[]"
"4","9","115","[[18,59]]"
"""


def test_a_polyline_is_a_trip_and_the_taxi_is_absent_between_trips(tmp_path):
    path = saved(tmp_path, TRIPS)
    with pytest.raises(InputError, match=r"trace\.interval=15"):
        read_trace(path)
    found = positions(path, 5, interval=15)
    assert [t for t, taxi in found if taxi == 7] == [100, 105, 110, 115, *range(145, 180, 5)]
    assert found[175, 7][1] - found[115, 9][1] == pytest.approx(4 * MILLIDEGREE, abs=0.01)
    assert labels(read_trace(path, interval=15, columns="id=trip_id")) == ["1", "2", "4"]


def test_a_line_without_an_id_is_a_device():
    lines = [shapely.LineString([(500, y), (510, y), (530, y)]) for y in (0, 400)]
    found = positions(geopandas.GeoDataFrame(geometry=lines), 2, interval=2)
    assert (len(found), found[4, 1]) == (6, (530, 400, 0))


def test_a_geojson_line_may_have_a_time_for_each_vertex(tmp_path):
    times = ["2024-03-31T10:00:00Z", "2024-03-31T10:00:07Z"]
    line = {"type": "LineString", "coordinates": [[18, 59, 5], [18, 59.001, 6]]}
    for values in ({"coordTimes": times}, {"coordinateProperties": {"times": times}}):
        feature = {"type": "Feature", "geometry": line, "properties": {"name": "run", **values}}
        trace = read_trace(saved(tmp_path, json.dumps(feature)))
        assert (trace.devices, trace.end) == (1, 7)
        assert extent(trace) == pytest.approx([0, MILLIDEGREE], abs=0.01)
    line["coordinates"] = [[18, 59, 0, 100], [18, 59.001, 0, 107]]
    assert read_trace(saved(tmp_path, json.dumps({"geometry": line}))).end == 107


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (GEOJSON.replace("Point", "Polygon"), {}, "feature 1: its geometry is not a Point"),
        (GEOJSON.replace("59.001", '"north"'), {}, "feature 2: its geometry"),
        (GEOJSON.replace("10:00:10", "soon"), {}, "feature 2: .*not a date"),
        (GEOJSON.replace("[18, ", "[674000, "), {}, "trace.unit=m for metres"),
        (GEOJSON.replace('"time"', '"seen"'), {}, "columns=time=NAME"),
        (GEOJSON, {"columns": "id,time"}, "as pairs"),
        (GEOJSON.replace("{", '{"crs": "moon",', 1), {}, "system moon is unknown"),
        (TRIPS.replace("59.003", "x"), {"interval": 15}, "line 3: .* is not a polyline"),
        ("t,lon_lat\n0,POINT(18 59)\n1,POINT(18)\n", {}, "line 3: .* is not a geometry"),
        ("t,lon_lat\n0,POINT(18 59)\n1,POINT(18 inf)\n", {}, "line 3: .* not a finite number"),
        ('t,wkt\n0,"POLYGON((0 0,1 0,1 1,0 0))"\n', {}, "line 2: a Polygon is not"),
    ],
)
def test_a_faulty_geometry_is_named(tmp_path, text, settings, message):
    with pytest.raises(InputError, match=message):
        read_trace(saved(tmp_path, text), **settings)


def test_geojson_on_one_line_may_be_longer_than_a_line_of_text(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "LINE_BYTES", 100)
    assert read_trace(saved(tmp_path, json.dumps(json.loads(GEOJSON), sort_keys=True))).end == 10


def jupedsim(path, fps="4.0"):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE metadata (key TEXT, value TEXT)")
        database.execute("INSERT INTO metadata VALUES ('fps', ?)", [fps])
        database.execute("CREATE TABLE trajectory_data (frame, id, pos_x, pos_y, ori_x, ori_y)")
        rows = [(0, 1, 0.0, 1.0), (0, 2, 5.0, 5.0), (8, 1, 2.0, 1.0)]
        database.executemany("INSERT INTO trajectory_data VALUES (?, ?, ?, ?, 1, 0)", rows)
    return path


def test_jupedsim_gives_metres_at_its_frame_rate(tmp_path):
    path = jupedsim(tmp_path / "a b?#.sqlite")
    assert positions(path, 1) == {
        (0, 1): (0, 1, 0),
        (0, 2): (5, 5, 0),
        (1, 1): (1, 1, 0),
        (2, 1): (2, 1, 0),
    }
    assert list(tmp_path.iterdir()) == [path]
    with pytest.raises(InputError, match="says 4 frames a second"):
        read_trace(path, fps=8)
    assert read_trace(jupedsim(tmp_path / "bare.sqlite", None), fps=8).end == 1


def binary_files(folder):
    points().to_file(folder / "a.gpkg")
    points().to_parquet(folder / "a.parquet")
    return [folder / "a.gpkg", folder / "a.parquet", jupedsim(folder / "a.sqlite")]


def test_a_damaged_binary_file_gives_a_trace_or_a_message_that_names_it(tmp_path):
    draw, refusals = random.Random(0), 0
    for whole in binary_files(tmp_path):
        content = whole.read_bytes()
        filled = [at for at, byte in enumerate(content) if byte]
        for trial in range(30):
            damaged = bytearray(content if trial % 5 else content[: draw.choice(filled)])
            for at in draw.sample(filled[-400:], 3) if trial % 5 else ():
                damaged[at] = draw.randrange(256)
            path = saved(tmp_path, bytes(damaged), f"{trial}{whole.suffix}")
            try:
                assert read_trace(path).devices > 0
            except InputError as error:
                refusals += 1
                assert str(error).startswith(str(path))
    assert refusals > 20


def test_the_limits_hold(tmp_path, monkeypatch):
    files = binary_files(tmp_path)
    monkeypatch.setattr(limits, "FIXES", 3)
    with pytest.raises(InputError, match="limit of 3 points"):
        read_trace(saved(tmp_path, TRIPS), interval=15)
    monkeypatch.setattr(limits, "TABLE_BYTES", 100)
    monkeypatch.setattr(limits, "DOCUMENT_BYTES", 100)
    for path in [*files, saved(tmp_path, GEOJSON)]:
        with pytest.raises(InputError, match="the limit"):
            read_trace(path)
