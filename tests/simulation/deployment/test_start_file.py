import geopandas
import pandas as pd
import pytest
import shapely

import flocklet
from tests.files.geographic.saving import FORMS, saved_as


@pytest.mark.parametrize("terrain", ["flat", "hills"])
def test_a_site_in_degrees_lands_on_the_device_with_those_degrees(tmp_path, terrain):
    places = [(59.3300, 18.0700), (59.3330, 18.0760), (59.3310, 18.0790)]
    rows = [(time, device, *place) for device, place in enumerate(places) for time in (0, 30)]
    log = pd.DataFrame(rows, columns=["time", "device", "latitude", "longitude"])
    log.to_csv(tmp_path / "log.csv", index=False)
    (tmp_path / "sites.csv").write_text("latitude,longitude\n59.3330,18.0760\n")
    keys = {"fleet.count": 1, "grid.cell": 7, "fleet.start_file": tmp_path / "sites.csv"}
    scenario = flocklet.load_scenario(tmp_path / "log.csv", keys | {"trace.terrain": terrain})
    run = flocklet.simulate(scenario, "hover")
    cell = ["cx", "cy", "cz"]
    assert run.cloudlets.loc[0, cell].tolist() == run.devices.loc[1, cell].tolist()


def test_a_row_with_no_position_is_left_out_but_half_a_position_is_refused(tmp_path):
    sites = tmp_path / "sites.csv"
    scenario = flocklet.load_scenario("s1-2d", {"fleet.start_file": sites})
    sites.write_text("node,x,y,load\ncloud,,,9\nmast,40,60,2\n")
    assert "Rows with no position, left out: 1." in flocklet.simulate(scenario, "hover").notes
    sites.write_text("node,x,y,load\ncloud,5,,9\nmast,40,60,2\n")
    with pytest.raises(flocklet.InputError, match=r"line 2.*'y'"):
        flocklet.simulate(scenario, "hover")


LOG = pd.DataFrame(
    {"id": [0, 1, 2], "lat": [59.33, 59.333, 59.331], "lon": [18.07, 18.076, 18.079]}
)
MAST = geopandas.GeoDataFrame(geometry=[shapely.Point(18.076, 59.333)], crs=4326)


def starts_on_the_second_device(log, sites):
    trace = flocklet.read_trace(pd.concat([log.assign(time=0), log.assign(time=30)]))
    keys = {"fleet.count": 1, "grid.cell": 7, "fleet.start_file": sites}
    run, cell = flocklet.simulate(flocklet.load_scenario(trace, keys), "hover"), ["cx", "cy"]
    return run.cloudlets.loc[0, cell].tolist() == run.devices.loc[1, cell].tolist()


@pytest.mark.parametrize("form", FORMS)
def test_a_start_may_be_in_any_geographic_format(tmp_path, form):
    assert starts_on_the_second_device(LOG, saved_as(form, MAST.to_crs(3857), tmp_path))


@pytest.mark.parametrize(
    ("form", "crs", "x"), [("gpkg", 32634, 4e5), ("geojson", 4326, 40), ("frame", None, 40)]
)
def test_beside_a_trace_in_metres_a_start_keeps_its_own_metres(tmp_path, form, crs, x):
    log = pd.DataFrame({"id": [0, 1, 2], "x": [x - 30, x, x + 300], "y": [0, 60, 200]})
    sites = geopandas.GeoDataFrame(geometry=[shapely.Point(x, 60)], crs=crs)
    source = saved_as(form, sites, tmp_path)
    if form == "geojson":  # GDAL calls everything degrees.
        source.write_text(sites.to_json())
    assert starts_on_the_second_device(log, source)


def test_degrees_called_x_and_y_are_refused_beside_a_trace_in_degrees():
    with pytest.raises(flocklet.InputError, match="x and y look like degrees"):
        starts_on_the_second_device(LOG, pd.DataFrame({"X": [18.076], "Y": [59.333]}))


def test_unknown_columns_get_a_note(tmp_path):
    (tmp_path / "sites.csv").write_text("x,y,height\n40,60,2\n")
    scenario = flocklet.load_scenario("s1-2d", {"fleet.start_file": tmp_path / "sites.csv"})
    notes = flocklet.simulate(scenario, "hover").notes
    assert "Columns of sites.csv that are not read: 'height'." in notes
