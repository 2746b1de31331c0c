"""What users stored must open for ever. Never change or remake the files of a released format."""

import json
import shutil
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import flocklet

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


def test_its_runs_are_reused_although_it_wrote_an_optional_key_at_its_default(with_models):
    folder = with_models / "results"
    before = {path: path.read_bytes() for path in folder.glob("runs/*/*")}
    results = flocklet.compare(with_models / "scenario.toml", "marginal,pmcp", seeds=2, out=folder)
    assert len(results.summary) == len(list(folder.glob("runs/*"))) == 4
    assert {path: path.read_bytes() for path in before} == before
    assert flocklet.check(folder).findings == ()


@pytest.mark.parametrize("command", ["report", "check"])
def test_a_newer_format_is_refused(folder, cli, command):
    manifest = folder / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 99}))
    outcome = cli(command, folder)
    assert outcome.status == 2
    assert "format 99" in outcome.err
    assert "Upgrade" in outcome.err
