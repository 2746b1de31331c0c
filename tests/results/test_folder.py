import csv
import json
import tracemalloc

import pytest

from flocklet import InputError, compare
from flocklet.engines.local import LocalEngine
from flocklet.experiments.run_spec import execute
from flocklet.results.csv_rows import write_rows
from flocklet.results.folder import open_for_writing
from flocklet.simulation.world import draw_world
from tests.experiments.studies.small import (
    SCENARIO,
    finished,
    planned,
    rows,
    write_study,
    write_walk,
)

TABLE = 'policies = ["hover", "mine.py:stay"]\nseeds = 2'


def fill(study, out, metrics_only=False):
    """Do what a sweep would, without Ray. Return the names of the runs that were made."""
    with (
        planned(study, metrics_only) as experiment,
        open_for_writing(out, experiment.manifest(), experiment.run_names) as folder,
    ):
        missing = [job for job in experiment if not folder.has(job.name)]
        for job in missing:
            with folder.new_run(job.name) as store:
                execute(job, draw_world(job.case, job.seed), LocalEngine(1), store)
    return sorted(job.name for job in missing)


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("[!.]*") if p.is_file()}


@pytest.fixture
def study(tmp_path):
    (tmp_path / "mine.py").write_text("def stay(view): return view.cell\n")
    return write_study(tmp_path, TABLE)


@pytest.fixture
def out(study, tmp_path):
    assert len(fill(study, tmp_path / "out")) == 4
    return tmp_path / "out"


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_a_complete_sweep_starts_no_ray_and_changes_nothing(cli, study, out, monkeypatch):
    monkeypatch.setattr("flocklet.experiments.studies.sweep.ray_session", None)
    before = contents(out)
    outcome = cli("sweep", study, "--out", out, "--json", "--no-report")
    assert (outcome.status, len(json.loads(outcome.out))) == (0, 4)
    assert contents(out) == before


def test_more_seeds_add_only_the_new_runs(study, out, tmp_path):
    edit(study, "seeds = 2", "seeds = 3")
    assert ["seed2" in name for name in fill(study, out)] == [True, True]
    fill(study, tmp_path / "whole")
    assert rows(out / "summary.csv") == rows(tmp_path / "whole/summary.csv")
    assert not (out / "superseded").exists()


CHANGES = {
    "trace": (lambda study: write_walk(study.parent, seed=1), 4, 4),
    "policy file": (lambda study: edit(study.with_name("mine.py"), "view.cell", "0, 0, 0"), 2, 2),
    "setting": (lambda study: edit(study, "radius = 3", "radius = 2"), 4, 4),
    "fewer seeds": (lambda study: edit(study, "seeds = 2", "seeds = 1"), 0, 2),
}


@pytest.mark.parametrize(("change", "made", "moved"), CHANGES.values(), ids=CHANGES)
def test_a_changed_study_reuses_nothing_stale_and_loses_nothing(study, out, change, made, moved):
    (out / "report.html").write_text("of the old runs")
    before = contents(out)
    change(study)
    assert len(fill(study, out)) == made
    fill(study, out.with_name("fresh"))
    assert rows(out / "summary.csv") == rows(out.with_name("fresh") / "summary.csv")
    assert finished(out) == finished(out.with_name("fresh"))
    assert len(finished(out / "superseded/1")) == moved
    assert before.items() <= {**contents(out), **contents(out / "superseded/1")}.items()
    assert not (out / "report.html").exists()


def test_a_change_that_is_undone_costs_no_run(study, out):
    before = (out / "summary.csv").read_bytes()
    edit(study, "radius = 3", "radius = 2")
    fill(study, out)
    edit(study, "radius = 2", "radius = 3")
    assert fill(study, out) == []
    assert (out / "summary.csv").read_bytes() == before


def test_a_study_that_moved_with_its_files_is_still_finished(study, out, tmp_path_factory):
    moved = study.parent.rename(tmp_path_factory.mktemp("moved") / "project")
    assert fill(moved / study.name, moved / out.name) == []


@pytest.mark.parametrize("name", ["run.json", "devices.parquet"])
@pytest.mark.parametrize("harm", ["emptied", "zeroed", "deleted"])
def test_a_damaged_run_is_set_aside_and_made_again(study, out, name, harm):
    before, run = rows(out / "summary.csv"), finished(out)[1]
    file = out / "runs" / run / name
    file.write_bytes(bytes(file.stat().st_size * (harm == "zeroed")))
    if harm == "deleted":
        file.unlink()
    assert fill(study, out) == [run]
    assert rows(out / "summary.csv") == before
    assert (out / "damaged/1" / run / "slots.parquet").exists()


def test_the_drafts_of_a_killed_writer_are_cleared(study, out):
    run = out / "runs" / finished(out)[0]
    run.rename(run.with_name(f".{run.name}.partial"))
    (out / ".summary.csv.0a.partial").touch()
    assert fill(study, out) == [run.name]
    assert not list(out.rglob("*.partial"))


def test_other_work_is_refused_and_left_as_it_is(study, out, tmp_path):
    before = contents(out)
    with pytest.raises(InputError, match="of the study 'study', not 'other'"):
        fill(write_study(tmp_path, TABLE, "other.toml"), out)
    with pytest.raises(InputError, match="without --metrics-only"):
        fill(study, out, metrics_only=True)
    with pytest.raises(InputError, match="other scenarios"):
        fill({"study": {"scenarios": ["s1-2d"]}}, out)
    with pytest.raises(InputError, match="of `flocklet sweep`"):
        compare("s1-2d", "hover", out=out)
    with pytest.raises(InputError, match="holds other files"):
        fill(study, tmp_path)
    assert contents(out) == before


def test_the_folder_of_a_run_takes_no_sweep_and_no_other_settings(study, tmp_path):
    scenario, out = tmp_path / "alone.toml", tmp_path / "out"
    scenario.write_text(SCENARIO)
    compare(scenario, "hover", out=out)
    with pytest.raises(InputError, match="of `flocklet run`"):
        fill(study, out)
    edit(scenario, "radius = 3", "radius = 2")
    with pytest.raises(InputError, match="other settings"):
        compare(scenario, "hover", out=out)


def test_more_seeds_set_the_old_report_aside_and_a_plain_repeat_does_not(study, out):
    (out / "figures").mkdir()
    for name in ("report.html", "figures/summary.tex"):
        (out / name).write_text("of two seeds")
    fill(study, out)
    assert (out / "report.html").exists()
    edit(study, "seeds = 2", "seeds = 3")
    fill(study, out)
    assert not {"report.html", "figures"} & {path.name for path in out.iterdir()}
    assert list(contents(out / "superseded/1").values()) == [b"of two seeds"] * 2


@pytest.mark.parametrize("recorded", [True, False], ids=["new folder", "older folder"])
def test_an_edited_summary_is_kept_and_an_unedited_one_is_not(study, out, recorded):
    summary, written = out / "summary.csv", (out / "summary.csv").read_text()
    for text in (written, written + "my note\n"):
        summary.write_text(text)
        if not recorded:
            (out / ".report.json").unlink(missing_ok=True)
        fill(study, out)
    assert summary.read_text() == written
    assert [copy.read_text() for copy in out.glob("summary.kept-*")] == [written + "my note\n"]


def test_run_says_when_it_reuses_runs_and_when_other_code_made_them(tmp_path, caplog, monkeypatch):
    compare("s1-2d", "hover", out=tmp_path)
    assert "Reusing" not in caplog.text
    compare("s1-2d", "hover", seeds=2, out=tmp_path)
    assert "Reusing 1 of 2 runs" in caplog.text
    assert "has changed" not in caplog.text
    monkeypatch.setattr("flocklet.results.writer.CODE_DIGEST", "edited")
    compare("s1-2d", "hover", seeds=2, out=tmp_path)
    assert "own code has changed since 2 of the runs" in caplog.text


@pytest.mark.parametrize("command", ["run s1-2d --policy hover --no-report", "place servers"])
def test_a_folder_with_only_a_file_managers_clutter_counts_as_empty(cli, command, tmp_path):
    for name in (".DS_Store", "Thumbs.db"):
        (tmp_path / name).touch()
    method = ["--method", "random"] * command.startswith("place")
    assert cli(*command.split(), *method, "--out", tmp_path).status == 0
    assert (tmp_path / ".DS_Store").exists()


def test_a_damaged_manifest_is_refused(study, out):
    (out / "manifest.json").write_text('{"format_version": 1}')
    with pytest.raises(InputError, match="it is damaged"):
        fill(study, out)


def test_two_sweeps_cannot_write_one_folder(cli, study, out):
    with (
        planned(study) as experiment,
        open_for_writing(out, experiment.manifest(), experiment.run_names),
    ):
        outcome = cli("sweep", study, "--out", out)
    assert (outcome.status, "another Flocklet is writing" in outcome.err) == (2, True)


def test_a_table_has_every_column_and_writes_each_cell_alike(tmp_path):
    table = [{"name": "=1+1", "count": 1}] * 700 + [{"name": "a,b", "count": None, "late": 0.1}]
    write_rows(tmp_path / "table.csv", lambda: iter(table))
    with (tmp_path / "table.csv").open() as stream:
        assert list(csv.reader(stream)) == [
            ["name", "count", "late"],
            *[["'=1+1", "1", ""]] * 700,
            ["a,b", "", "0.1"],
        ]


def test_writing_a_table_takes_no_more_memory_as_it_grows(tmp_path):
    def peak(length):
        tracemalloc.start()
        write_rows(tmp_path / "table.csv", lambda: ({"value": n / 7} for n in range(length)))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(20_000) < 2 * peak(2_000)
