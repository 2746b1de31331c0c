import pandas as pd
import pytest

import flocklet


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
