"""What users stored must open for ever. Never change or remake the files of a released format."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import flocklet
from flocklet.results.from_tables import SINCE_VERSION_0_4

FORMAT_1 = Path(__file__).parent / "fixtures" / "format-1"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FORMAT_1 / "results", tmp_path / "results")


def test_a_format_1_folder_opens_whole(folder):
    results = flocklet.open_results(folder)
    assert results.summary[["policy", "seed"]].to_numpy().tolist() == [
        ["dmcp", 0],
        ["pmcp", 0],
        ["dmcp", 1],
        ["pmcp", 1],
    ]
    for name, coverage in zip(results.summary["run"], results.summary["coverage"], strict=True):
        run = results.run(name)
        served = (run.devices["cloudlet"] >= 0).groupby(run.devices["slot"]).mean()
        assert served.mean() == pytest.approx(coverage)
        assert (len(run.cloudlets), len(run.slots), len(run.timings)) == (12, 4, 4)
        assert run.settings["radio"]["loss"] == 0.1
    assert flocklet.check(folder).findings == ()


def test_a_format_1_folder_gets_a_report(folder, cli):
    assert cli("report", folder).status == 0
    assert "pmcp" in (folder / "report.html").read_text()


def test_a_format_1_scenario_loads_with_the_settings_that_it_had(folder):
    stored = json.loads((folder / "manifest.json").read_text())["cases"][0]["settings"]
    loaded = flocklet.load_scenario(FORMAT_1 / "scenario.toml").settings
    assert {table: {key: loaded[table][key] for key in stored[table]} for table in stored} == stored


@pytest.fixture
def with_models(tmp_path):
    """Stored by version 0.3.0, with tasks, priorities, zones and depots."""
    return shutil.copytree(FORMAT_1.with_name("format-1-models"), tmp_path / "stored")


def test_a_folder_with_every_model_opens_and_equals_new_runs(with_models, cli):
    results = flocklet.open_results(with_models / "results")
    assert results.summary["swaps"].tolist() == [3, 3]
    for name, policy in zip(results.summary["run"], results.summary["policy"], strict=True):
        stored, new = results.run(name), flocklet.simulate(with_models / "scenario.toml", policy)
        for table in ("cloudlets", "devices", "slots"):
            old = getattr(stored, table)
            assert_frame_equal(old, getattr(new, table)[old.columns], rtol=1e-12)
    verdict = flocklet.check(results)
    assert (verdict.runs, verdict.findings, verdict.notes) == (2, (), ())
    assert cli("report", results.folder).status == 0


def test_runs_of_an_earlier_version_are_never_mixed_with_new_ones(with_models):
    folder = with_models / "results"
    before = {path: path.read_bytes() for path in folder.glob("runs/*/*")}
    with pytest.raises(flocklet.InputError, match=r"with package version 0\.3\.0"):
        flocklet.compare(with_models / "scenario.toml", "marginal,pmcp", seeds=2, out=folder)
    assert {path: path.read_bytes() for path in folder.glob("runs/*/*")} == before


def test_an_older_folder_gets_the_newer_measures_from_its_tables(with_models):
    results = flocklet.open_results(with_models / "results")
    for row in results.summary.to_dict("records"):
        new = flocklet.simulate(with_models / "scenario.toml", row["policy"]).summary
        for stored in (row, results.run(row["run"]).summary):
            found = [stored[name] for name in SINCE_VERSION_0_4]
            expected = [new[name] for name in SINCE_VERSION_0_4]
            assert np.array(found, float) == pytest.approx(np.array(expected, float), nan_ok=True)
    assert "worst_tenth" not in (with_models / "results/summary.csv").read_text()


@pytest.mark.parametrize("command", ["report", "check"])
def test_a_newer_format_is_refused(folder, cli, command):
    manifest = folder / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 99}))
    outcome = cli(command, folder)
    assert outcome.status == 2
    assert "format 99" in outcome.err
    assert "Upgrade" in outcome.err
