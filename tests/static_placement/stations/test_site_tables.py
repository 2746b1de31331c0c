import json

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from flocklet import InputError, place
from flocklet.static_placement.topology.reader import read_topology
from tests.files.geographic.saving import FORMS, saved_as

SITES = pd.DataFrame(
    {
        "site": list("abcde"),
        "lat": [48.1, 48.1, 48.12, 48.13, 48.111],
        "lon": [11.5, 11.53, 11.5, 11.54, 11.52],
        "load": [1, 2, 3, 4, 5],
    }
)


def points(crs=4326):
    geometry = geopandas.points_from_xy(SITES.lon, SITES.lat, crs=4326)
    return geopandas.GeoDataFrame(SITES[["site", "load"]], geometry=geometry).to_crs(crs)


def with_xy(table, crs):
    return table.assign(x=points(crs).geometry.x, y=points(crs).geometry.y)


def solve(source, **settings):
    return place("servers", source, method="topk", settings={"k": 2, **settings})


def csv(folder, table):
    table.to_csv(folder / "sites.csv", index=False)
    return folder / "sites.csv"


def assert_the_sites(source, **settings):
    found, expected = solve(source, **settings), solve(SITES)
    assert found.objectives == pytest.approx(expected.objectives, rel=1e-6)
    assert [row["site"] for row in found.placement] == ["d", "e"]


@pytest.mark.parametrize("crs", [4326, 3857])
@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_sites(tmp_path, form, crs):
    assert_the_sites(saved_as(form, points(crs), tmp_path))


@pytest.mark.parametrize("form", ["frame", "gpkg"])
def test_a_geometry_overrules_columns_that_distort_it(tmp_path, form):
    assert_the_sites(saved_as(form, with_xy(points(), 3857), tmp_path))


@pytest.mark.parametrize(
    "names",
    [
        ("stop_lat", "stop_lon"),
        ("decimalLatitude", "decimalLongitude"),
        ("LAT_DD", "LONG_DD"),
        ("Y_lat", "X_lon"),
    ],
)
@pytest.mark.parametrize("crs", [None, 4326, 3857, 3395, 2263])
def test_degrees_under_other_names_beat_x_and_y_that_are_not_metres(tmp_path, names, crs):
    table = SITES.rename(columns=dict(zip(("lat", "lon"), names, strict=True)))
    assert_the_sites(csv(tmp_path, with_xy(table, crs) if crs else table))


def test_true_metres_stay_beside_degrees_under_other_names(tmp_path):
    table = with_xy(SITES, 32632)
    for degrees in ({"stop_lat": SITES.lat, "stop_lon": SITES.lon}, {"o_lat": 48, "o_lon": 11}):
        source = csv(tmp_path, table.drop(columns=["lat", "lon"]).assign(**degrees))
        assert solve(source).placement[0]["x"] == pytest.approx(table.x[3])


def test_a_faulty_degree_is_named_and_does_not_let_mercator_win(tmp_path):
    table = with_xy(SITES, 3857).rename(columns={"lat": "stop_lat", "lon": "stop_lon"})
    with pytest.raises(InputError, match="line 2: 'unknown'"):
        solve(csv(tmp_path, table.assign(stop_lat=["unknown", *SITES.lat[1:]])))


@pytest.mark.parametrize(("page", "name"), [("cp1252", "Köln"), ("gbk", "上海市浦东新区基站")])
def test_the_code_page_of_a_shapefile_is_guessed_if_it_is_not_given(tmp_path, page, name):
    frame = points().assign(site=[*"abcd", name], **{name[:2]: 1})
    frame.to_file(tmp_path / "sites.shp", encoding=page)
    (tmp_path / "sites.cpg").unlink()
    result = solve(tmp_path / "sites.shp")
    assert name in [row["station"] for row in result.assignment]
    assert any("code page is guessed" in note for note in result.notes)


def test_two_pairs_of_degrees_are_not_guessed_between(tmp_path):
    (tmp_path / "trips.csv").write_text("start_lat,start_lon,end_lat,end_lon\n1,2,3,4\n")
    with pytest.raises(InputError, match="no column is named as a position"):
        solve(tmp_path / "trips.csv")


def test_the_row_numbers_of_r_are_not_x(tmp_path):
    table = with_xy(SITES[["site", "load"]], 32632)
    numbered = table.rename(columns={"x": "easting", "y": "northing"})
    numbered.insert(0, "X", range(1, 6))
    assert solve(csv(tmp_path, numbered)).objectives == solve(csv(tmp_path, table)).objectives


def test_geojson_in_metres_needs_its_unit(tmp_path):
    (tmp_path / "sites.json").write_text(json.dumps(points(32632).__geo_interface__))
    with pytest.raises(InputError, match="unit=m"):
        solve(tmp_path / "sites.json")
    delay = solve(tmp_path / "sites.json", unit="m").objectives["delay_km"]
    assert delay == pytest.approx(solve(SITES).objectives["delay_km"], rel=0.005)


def test_a_site_is_one_point(tmp_path):
    frame = points()
    frame.geometry = [shapely.MultiPoint([point]) for point in frame.geometry]
    assert_the_sites(saved_as("gpkg", frame, tmp_path))
    frame.loc[1, "geometry"] = shapely.box(11, 48, 12, 49)
    with pytest.raises(InputError, match="feature 2: a Polygon is not a site"):
        solve(saved_as("geojson", frame, tmp_path))
    frame.loc[1, "geometry"] = None
    with pytest.raises(InputError, match="feature 2: the position is empty"):
        solve(saved_as("geojson", frame, tmp_path))


def test_an_export_that_the_server_cut_off_gets_a_note(tmp_path):
    document = json.loads(points().to_json(drop_id=True)) | {"exceededTransferLimit": True}
    (tmp_path / "sites.json").write_text(json.dumps(document))
    assert any("sites.json is incomplete" in note for note in solve(tmp_path / "sites.json").notes)


@pytest.mark.parametrize("form", ["shp", "kmz", "geojson"])
def test_the_places_in_a_folder_may_be_geographic_files(tmp_path, form):
    cloudlets = pd.DataFrame({"capacity": [99], "radius": [9000], "cost": [1]})
    cloudlets.to_csv(tmp_path / "cloudlets.csv", index=False)
    for stem in ("devices", "points"):
        saved_as(form, points(3857), tmp_path, stem)
    tables = {"devices": SITES, "points": SITES, "cloudlets": cloudlets}
    assert place("cloudlets", tmp_path).objectives == pytest.approx(
        place("cloudlets", tables).objectives
    )


def test_the_nodes_of_a_network_may_be_a_shapefile(tmp_path):
    saved_as("shp", points(3857).rename(columns={"site": "id"}), tmp_path, "nodes")
    (tmp_path / "links.csv").write_text("source,target\na,b\n")
    assert np.allclose(read_topology(tmp_path, [])[0]["latitude"], SITES.lat)


@pytest.mark.parametrize("problem", ["servers", "cloudlets", "location-services"])
@pytest.mark.parametrize("top", ["NAME : a3\nCOMMENT : x, y\nTYPE : TSP", "NAME: a\r\nTYPE: CVRP"])
def test_tsplib_is_named(tmp_path, problem, top):
    (tmp_path / "a.tsp").write_text(f"{top}\nNODE_COORD_SECTION\n1 0 0\n2 5 5\nEOF\n")
    with pytest.raises(InputError, match="TSPLIB"):
        place(problem, tmp_path / "a.tsp")
