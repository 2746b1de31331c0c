"""Traces as R, GIS programs, SUMO and Google Earth write them."""

import json
import zipfile

import geopandas
import pandas as pd
import pytest
from pyproj import Transformer

from flocklet import InputError, read_trace
from tests.files.geographic.saving import saved_as
from tests.mobility.traces import MILLIDEGREE, extent, labels, positions, saved

TIMES = [f"2024-03-31T10:00:{second}0Z" for second in range(5)]
TRACK = [[18, 59], [18.004, 59.001], [18.002, 59.005], [18.009, 59.002], [18.005, 59.008]]
FIXES = pd.DataFrame(TRACK, columns=["lon", "lat"]).assign(time=TIMES, device="fox")


def assert_the_track(source, **settings):
    found, expected = (list(positions(s, 5, **settings).values()) for s in (source, FIXES))
    assert sum(found, ()) == pytest.approx(sum(expected, ()), abs=0.01)


def with_xy(table, crs):
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(FIXES.lon, FIXES.lat)
    return table.assign(x=x, y=y)


def points():
    geometry = geopandas.points_from_xy(FIXES.lon, FIXES.lat, crs=4326)
    return geopandas.GeoDataFrame(FIXES[["device", "time"]], geometry=geometry)


@pytest.mark.parametrize("counters", [["X"], ["", "X.1", "X"]])
@pytest.mark.parametrize("names", ["lon lat", "location.long location.lat", "gps_lng gps_lat"])
def test_the_row_numbers_of_r_are_not_x(tmp_path, counters, names):
    table = FIXES.set_axis([*names.split(), "timestamp", "individual.local.identifier"], axis=1)
    table = pd.concat([pd.DataFrame(dict.fromkeys(counters, range(1, 6))), table], axis=1)
    assert_the_track(saved(tmp_path, table.to_csv(index=False)))
    assert_the_track(saved(tmp_path, table.iloc[:, ::-1].filter(regex=".").to_csv(index=False)))


@pytest.mark.parametrize("names", ["x,y", "easting,northing"])
def test_nor_are_they_beside_metres(tmp_path, names):
    path = saved(tmp_path, f"X,t,{names}\n1,0,500,700\n2,10,530,740\n")
    assert extent(read_trace(path)) == pytest.approx([30, 40])


@pytest.mark.parametrize("row", [0, 2])
@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ",", "float_format": "%.5f"}])
def test_na_is_an_absence(tmp_path, row, style):
    table = FIXES.copy()
    table.loc[row, ["lon", "lat"]] = None
    path = saved(tmp_path, table.assign(alt=None).to_csv(index=False, na_rep="NA", **style))
    assert positions(path, 5) == positions(table, 5)


@pytest.mark.parametrize("crs", [3857, 3395, 4326])
def test_degrees_overrule_x_and_y_that_distort_them(crs):
    assert_the_track(with_xy(FIXES, crs))
    assert_the_track(with_xy(points(), crs))


def test_true_or_unrelated_metres_stay_beside_degrees():
    for table in (with_xy(FIXES, 32634), FIXES.assign(x=[9, 900, 5, 0, 70], y=[5, 0, 9, 70, 20])):
        assert read_trace(table).max[0] == table.x.max()


@pytest.mark.parametrize("form", ["shp", "zip", "kml", "kmz"])
def test_shapefiles_and_kml_are_traces(tmp_path, form):
    assert_the_track(saved_as(form, points().to_crs(3006), tmp_path))


def test_a_kml_track_keeps_its_times_and_markers_are_left_out(tmp_path):
    track = "".join(f"<when>{time}</when>" for time in TIMES)
    track += "".join(f"<gx:coord>{x} {y} 12</gx:coord>" for x, y in TRACK)
    path = saved(
        tmp_path,
        "<kml><Placemark><Point><coordinates>1, 2</coordinates></Point></Placemark>"
        f"<Placemark><gx:MultiTrack><gx:Track>{track}</gx:Track></gx:MultiTrack></Placemark></kml>",
    )
    assert_the_track(path)
    assert "Placemarks that are no track, left out: 1." in read_trace(path).notes
    with pytest.raises(InputError, match=r"line 1: .* a <when> for each"):
        read_trace(saved(tmp_path, path.read_text().replace(f"<when>{TIMES[0]}</when>", "")))


def moving(times=TIMES, track=TRACK, **more):
    return {"type": "MovingPoint", "datetimes": times, "coordinates": track, **more}


MERCATOR = {"type": "Name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}


@pytest.mark.parametrize(
    "geometry",
    [
        moving(),
        moving([1_711_879_200_000 + 10_000 * step for step in range(5)]),
        moving(track=with_xy(FIXES, 3857)[["x", "y"]].to_numpy().tolist(), crs=MERCATOR),
        {"prisms": [moving(TIMES[:3], TRACK[:3]), moving(TIMES[2:], TRACK[2:])]},
    ],
)
def test_moving_features_are_tracks(tmp_path, geometry):
    assert_the_track(saved(tmp_path, json.dumps({"type": "Feature", "temporalGeometry": geometry})))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps({"temporalGeometry": moving(type="MovingPolygon")}), "only a MovingPoint"),
        (json.dumps({"temporalGeometry": moving(TIMES[:2])}), "2 times for 5 positions"),
        ("@stboundedby,urn:x,2D,1 1,2 2\n@columns,mfidref,trajectory\n", "Moving Features CSV"),
    ],
)
def test_other_moving_features_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_trace(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("tag", "lane", "edge", "start"),
    [
        ("vehicle", "a_0", "", 0),
        ("vehicle", "a_0", "", 9),
        ("vehicle", "", "a", 0),
        ("person", "a_0", "", 9),
    ],
    ids=["at once", "in turn", "mesoscopic", "a person came first"],
)
def test_sumo_writes_persons_in_the_columns_of_vehicles(tmp_path, tag, lane, edge, start):
    rows = [f"{time};7;{300 + time};10;car;{lane};{edge}" for time in (0, 1)]
    rows += [f"{start + time};7;5;{200 + time};adult;;b" for time in (0, 1)]
    header = ";".join(f"{tag}_{name}" for name in ("id", "x", "y", "type", "lane", "edge"))
    found = positions(
        saved(
            tmp_path,
            "\n".join(
                [f"timestep_time;{header}", *sorted(rows, key=lambda row: float(row.split(";")[0]))]
            ),
        ),
        1,
    )
    assert (found[1, "vehicle:7"], found[start + 1, "person:7"]) == ((301, 10, 0), (5, 201, 0))


@pytest.mark.filterwarnings("ignore:Duplicate name")
@pytest.mark.parametrize("second", ["cab.csv", "./cab.csv"])
def test_two_entries_of_one_name_in_a_zip_are_refused_unless_they_are_equal(tmp_path, second):
    def packed(north):
        with zipfile.ZipFile(tmp_path / "cabs.zip", "w") as archive:
            archive.writestr("cab.csv", "t,lat,lon\n0,59,18\n9,59.001,18\n")
            archive.writestr(second, f"t,lat,lon\n0,59,18\n9,{north},18\n")
        return tmp_path / "cabs.zip"

    with pytest.raises(InputError, match=r"two different entries named '.*cab\.csv'"):
        read_trace(packed(59.002))
    trace = read_trace(packed(59.001))
    assert (labels(trace), extent(trace)[1]) == (["cab"], pytest.approx(MILLIDEGREE, abs=0.01))
