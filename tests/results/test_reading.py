import json
import shutil

import pytest

from flocklet import InputError, open_results
from tests.analysis.folders import SMALL, sweep_folder


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    vary = {"fleet.capacity": [30, [40, 60]]}
    return sweep_folder(tmp_path_factory.mktemp("sweep"), [SMALL], ["hover", "pmcp"], 2, vary)


def test_the_devices_add_up_to_the_metrics_that_the_run_gathered_on_its_way(results):
    for name in results.summary["run"]:
        run = results.run(name)
        devices = run.by_device()
        shares, served = devices["slots_served"] / devices["slots_present"], devices["slots_served"]
        found = {
            "jain": shares.mean() ** 2 / (shares**2).mean(),
            "never_served": (served == 0).mean(),
            "switching_rate": devices["switches"].sum() / served.sum(),
            "return_rate": devices["returns"].sum() / served.sum(),
            "longest_outage": devices["longest_outage"].max(),
        }
        assert found == pytest.approx({metric: run.summary[metric] for metric in found})


def test_the_slots_average_to_each_cases_mean(results):
    keys = ["fleet.capacity", "policy"]
    slots = results.by_slot().query("metric == 'coverage'")
    means = results.means().query("metric == 'coverage'").set_index(keys)["mean"]
    assert set(slots["n"]) == {2}
    assert set(slots["fleet.capacity"]) == {"30", "[40, 60]"}
    assert slots.groupby(keys)["mean"].mean().to_dict() == pytest.approx(means.to_dict())


def test_a_slots_switching_rate_is_over_the_devices_served_in_it(results):
    runs = results.summary.query("policy == 'pmcp' and `fleet.capacity` == '30'")["run"]
    rates = [(slots := results.run(name).slots)["switches"] / slots["served"] for name in runs]
    found = results.by_slot().query(
        "policy == 'pmcp' and `fleet.capacity` == '30' and metric == 'switching_rate'"
    )
    assert found["n"].tolist() == [0, 2, 2, 2, 2]
    assert found["mean"].tolist()[1:] == pytest.approx((sum(rates) / 2).tolist()[1:])


def test_the_bound_lies_above_the_coverage(results):
    slots = results.run(results.summary["run"][0]).coverage_bound()
    assert slots["slot"].tolist() == list(range(5))
    assert slots["bound"].between(slots["coverage"], 1).all()


def test_changing_a_returned_frame_changes_no_later_answer(results):
    opened = open_results(results.folder)
    opened.summary["coverage"] = 0.0
    opened.means().pop("mean")
    assert opened.means().equals(results.means())


def test_an_unknown_baseline_is_refused_with_the_nearest_name(results):
    with pytest.raises(InputError, match="Did you mean 'hover'"):
        results.differences("hoover")


def test_varied_texts_that_look_like_one_number_stay_apart(results, tmp_path):
    manifest = json.loads((results.folder / "manifest.json").read_text())
    for case, value in zip(manifest["cases"], ["01", "1"], strict=True):
        case["varied"]["fleet.capacity"] = value
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    summary = results.summary.replace({"fleet.capacity": {"30": "01", "[40, 60]": "1"}})
    summary.to_csv(tmp_path / "summary.csv", index=False)
    assert set(open_results(tmp_path).means()["fleet.capacity"]) == {"01", "1"}


@pytest.mark.parametrize(
    ("file", "spoil"),
    [
        ("summary.csv", lambda text: text + text.splitlines()[-1]),
        ("summary.csv", lambda text: text.replace(",0.", ",about 0.", 1)),
        ("summary.csv", lambda text: text.replace(",", ";")),
        ("summary.csv", lambda text: text.replace(",hover,", ",other,")),
        ("summary.csv", lambda text: text.splitlines()[0]),
        ("manifest.json", lambda text: text.replace('"cases"', '"other"')),
        ("manifest.json", lambda text: text.replace('"settings"', '"other"')),
    ],
)
def test_a_damaged_file_is_named(results, tmp_path, file, spoil):
    for name in ("summary.csv", "manifest.json"):
        shutil.copy(results.folder / name, tmp_path)
    (tmp_path / file).write_text(spoil((tmp_path / file).read_text()))
    with pytest.raises(InputError, match=f"{file} is .*damaged"):
        open_results(tmp_path).means()
