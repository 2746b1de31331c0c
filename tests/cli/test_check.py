import ast
import hashlib
import json
import shutil
from dataclasses import replace
from pathlib import Path
from random import Random

import pandas as pd
import pytest

from flocklet import central, compare, load_scenario, read_trace
from flocklet.analysis.recheck import geometry, run
from flocklet.engines.local import LocalEngine
from flocklet.experiments.experiment import Experiment, find_policies
from flocklet.experiments.run_spec import execute
from flocklet.results.checking import check
from flocklet.results.csv_rows import write_rows
from flocklet.results.folder import open_for_writing
from flocklet.results.from_tables import SINCE_VERSION_0_4
from flocklet.simulation.case import prepare
from flocklet.simulation.world import draw_world
from tests.agents.swarms import SWARMS
from tests.models.scenes import scene, standing
from tests.reference.worlds import random_world

SMALL = {"trace.slots": 4, "grid.cell": 12, "fleet.capacity": [50, 70]}


@central
def gather(view):
    return [view.cloudlets[0].cell + view.rng.integers(-1, 2, 3) for _ in view.cloudlets]


def write_study(folder, cases, policies, seeds, failing=(), metrics_only=False):
    """Write a folder as a sweep does, without Ray."""
    experiment = Experiment("study", "sweep", cases, find_policies(policies), seeds, metrics_only)
    failures = []
    with open_for_writing(folder, experiment.manifest(), experiment.run_names) as writer:
        for number, job in enumerate(experiment):
            if number in failing:
                failures.append({**job.labels(), "error": "oh,\nno " * 30_000})
                continue
            with writer.new_run(job.name) as store:
                execute(job, draw_world(job.case, job.seed), LocalEngine(1), store)
    write_rows(folder / "failures.csv", lambda: iter(failures))


@pytest.mark.parametrize("metrics_only", [False, True])
def test_awkward_honest_runs_pass(tmp_path, metrics_only):
    reaches = [{"fleet.radius": 1.5, "radio.range": [0, 2]}, {"fleet.radius": [0, 3]}]
    worlds = [random_world(n, **reaches[n % 2], **{"fleet.max_step": [0, 3]}) for n in range(10)]
    cases = [replace(each.case, name=f"=w,{n}") for n, each in enumerate(worlds)]
    policies = [*SWARMS, "pmcp", "hover", gather]
    write_study(tmp_path, cases, policies, range(1), metrics_only=metrics_only)
    verdict = check(tmp_path)
    assert (verdict.findings, len(verdict.notes)) == ((), 1 + metrics_only)
    assert "in 10 runs: the bytes of any notes" in verdict.notes[-1]
    assert verdict.runs == 10 * len(policies)


def test_a_study_with_varied_keys_and_failed_runs_passes_with_a_note(tmp_path):
    varied = [{"radio.loss": loss, "swarm.rules": "paper"} for loss in (0.0, 0.25)]
    cases = [prepare(load_scenario("s1-3d", SMALL | each), 5, each) for each in varied]
    write_study(tmp_path, cases, ["dkmeans"], range(5, 7), failing=[1, 2])
    verdict = check(tmp_path)
    assert (verdict.findings, verdict.runs) == ((), 2)
    assert "failed, and so have no tables: 2" in verdict.notes[0]


def test_solvers_pass_on_a_trace_with_its_own_demands(tmp_path):
    rows = [(10 * t, n, 7 * n + 3 * t, n % 3 * 9, 11 * n) for t in range(3) for n in range(8)]
    trace = read_trace(pd.DataFrame(rows, columns=["time", "device", "x", "y", "demand"]))
    settings = {"fleet.count": 2, "grid.cell": 10, "trace.slots": 3, "trace.slot_seconds": 10}
    compare(load_scenario(trace, settings), ["omcp", "dbscan"], out=tmp_path)
    assert check(tmp_path).findings == ()


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    root = tmp_path_factory.mktemp("originals")
    for name in ("dmcp", "hover"):
        compare(load_scenario("s1-2d", SMALL), name, out=root / name)
    hazards = {"faults.cloudlet_failure": 0.3, "swarm.association": "sticky"}
    compare(load_scenario("s1-2d", SMALL | hazards), "pmcp", out=root / "sticky")
    compare(load_scenario("s1-2d", SMALL), "dmcp", metrics_only=True, out=root / "metrics")
    compare(load_scenario("s1-2d", SMALL), ["dmcp", "hover"], out=root / "both")
    trips = {
        "trace.slots": 12,
        "trace.devices": 60,
        "fleet.battery_joules": 16_000,
        "fleet.count": 4,
    }
    compare(
        load_scenario("two-hours", trips | {"fleet.swap_seconds": 20}), "hover", out=root / "all"
    )
    return root


class Folder:
    """A copy of a results folder, edited by somebody who also updates the hashes."""

    def __init__(self, original, path):
        self.path = shutil.copytree(original, path)
        self.run = min((path / "runs").iterdir())

    def table(self, name):
        return pd.read_parquet(self.run / f"{name}.parquet")

    def save(self, name, frame):
        file = self.run / f"{name}.parquet"
        frame.to_parquet(file, index=False)
        self.describe(["sha256", file.name], hashlib.sha256(file.read_bytes()).hexdigest())

    def change(self, name, rows, column, value):
        frame = self.table(name)
        chosen = frame.query(rows).index
        assert len(chosen)
        frame[column] = frame[column].where(~frame.index.isin(chosen), frame.eval(str(value)))
        self.save(name, frame)

    def describe(self, keys, value, files=("run.json",)):
        for file in files:
            path = self.run / file if file == "run.json" else self.path / file
            inner = document = json.loads(path.read_text())
            inner = inner if file == "run.json" else inner["cases"][0]
            for key in keys[:-1]:
                inner = inner[key]
            inner[keys[-1]] = value
            path.write_text(json.dumps(document))

    def broken(self):
        return {(f.table.split(".")[0], f.slot, f.rule) for f in check(self.path).findings}


@pytest.fixture
def copy(originals, tmp_path):
    made = iter(range(1000))
    return lambda name="dmcp": Folder(originals / name, tmp_path / str(next(made)))


def test_the_command_passes_a_sound_folder_and_changes_nothing(cli, copy):
    folder = copy("both")
    folder.save("devices", folder.table("devices"))
    (folder.path / "runs/.draft.partial").mkdir()
    before = {file: file.stat().st_mtime_ns for file in folder.path.rglob("*")}
    outcome = cli("check", folder.path)
    assert (outcome.status, outcome.out) == (0, f"Passed: 2 runs checked in {folder.path}\n")
    assert before == {file: file.stat().st_mtime_ns for file in folder.path.rglob("*")}


def test_the_command_names_run_table_slot_and_rule(cli, copy):
    folder = copy()
    folder.change("cloudlets", "slot >= 2 and cloudlet >= 5", "load", "load + 1")
    outcome = cli("check", folder.path)
    assert outcome.status == 1
    assert outcome.out.splitlines()[0] == (
        f"{folder.run.name}, cloudlets.parquet, slot 2: load: the load of cloudlet 5 is not the "
        "demand of its devices (and 2 more); broken in 2 slots"
    )
    outcome = cli("check", folder.path, "--json")
    assert (outcome.status, json.loads(outcome.out)["findings"][0]["rule"]) == (1, "load")


ONE = "slot == 2 and cloudlet == 3"


@pytest.mark.parametrize(
    ("original", "table", "rows", "column", "value", "finding"),
    [
        ("dmcp", "devices", "slot == 2 and cloudlet < 0", "cloudlet", 0, "devices range"),
        ("dmcp", "devices", "slot == 2", "cloudlet", 0, "devices capacity"),
        ("dmcp", "devices", ONE, "cloudlet", -1, "devices association"),
        ("dmcp", "devices", ONE, "x", "x + 12", "devices cell"),
        ("dmcp", "devices", "slot == 2 and cloudlet < 0", "demand", 11, "devices demand"),
        ("dmcp", "devices", ONE, "cloudlet", 8, "devices damaged"),
        ("dmcp", "devices", ONE, "device", 0, "devices damaged"),
        ("dmcp", "devices", ONE, "y", "inf", "devices damaged"),
        ("dmcp", "cloudlets", ONE, "cx", "cx + 7", "cloudlets step"),
        ("dmcp", "cloudlets", ONE, "cz", 1, "cloudlets grid"),
        ("dmcp", "cloudlets", ONE, "capacity", "capacity + 1", "cloudlets fleet"),
        ("dmcp", "cloudlets", ONE, "radius", 10**9, "cloudlets fleet"),
        ("dmcp", "cloudlets", ONE, "active", "~active", "cloudlets faults"),
        ("dmcp", "cloudlets", ONE, "active", "~active", "devices landed"),
        ("hover", "cloudlets", ONE, "cy", "cy + 1", "cloudlets hover"),
        ("sticky", "cloudlets", "slot == 2 and ~active", "cy", "cy + 1", "cloudlets landed"),
        ("metrics", "slots", "slot == 2", "coverage", 0.99, "slots coverage"),
        ("metrics", "slots", "slot == 2", "collisions", 1, "slots collisions"),
    ],
)
def test_a_tampered_table_breaks_the_rule_itself(
    copy, original, table, rows, column, value, finding
):
    folder = copy(original)
    folder.change(table, rows, column, value)
    assert (finding.split()[0], 2, finding.split()[1]) in folder.broken()
    assert all(rule != "sha256" for _, _, rule in folder.broken())


@pytest.mark.parametrize(("slot", "rule"), [(2, "distinct cells"), (1, "empty cell")])
def test_taking_another_cloudlets_cell_is_found(copy, slot, rule):
    folder = copy()
    other = folder.table("cloudlets").query(f"slot == {slot} and cloudlet == 4").iloc[0]
    for axis in ("cx", "cy"):
        folder.change("cloudlets", ONE, axis, other[axis])
    assert ("cloudlets", 2, rule) in folder.broken()


@pytest.mark.parametrize("original", ["dmcp", "sticky"])
def test_any_other_cloudlet_for_any_device_breaks_the_association(copy, original):
    folder, random = copy(original), Random(0)
    devices, cloudlets = folder.table("devices"), folder.table("cloudlets")
    pairs = devices.reset_index().merge(cloudlets, on="slot", suffixes=("", "_"))
    close = pairs.query("active and cloudlet != cloudlet_ and (cx - cx_)**2 + (cy - cy_)**2 <= 9")
    for row, slot, cloudlet in random.sample(
        close[["index", "slot", "cloudlet_"]].values.tolist(), 8
    ):
        folder.save(
            "devices",
            devices.assign(cloudlet=devices.cloudlet.mask(devices.index == row, cloudlet)),
        )
        assert ("devices", slot, "association") in folder.broken()


@pytest.mark.parametrize(
    ("original", "key", "value", "finding"),
    [
        ("sticky", "swarm.association", "nearest", "association"),
        ("dmcp", "swarm.association", "sticky", "association"),
        ("dmcp", "fleet.battery_joules", 2000, "battery"),
        ("dmcp", "fleet.capacity", 60, "fleet"),
        ("dmcp", "radio.range", 9, "fleet"),
        ("dmcp", "grid.origin", [1, 1], "grid"),
        ("dmcp", "trace.slot_seconds", 11, "energy_joules"),
        ("dmcp", "trace.slots", 10**15, "damaged"),
        ("dmcp", "fleet.count", 10**15, "damaged"),
        ("dmcp", "fleet.radius", "wide", "damaged"),
        ("sticky", "faults.coordinator_down", [1, 3], "hover"),
    ],
)
def test_a_run_is_held_to_its_settings_and_they_to_the_manifest(
    copy, original, key, value, finding
):
    folder, keys = copy(original), ["settings", *key.split(".")]
    folder.describe(keys, value)
    assert ("run", None, "settings") in folder.broken()
    folder.describe(keys, value, ["manifest.json"])
    assert {finding} == {rule for _, _, rule in folder.broken()} & {finding, "settings"}


def test_every_figure_of_the_slots_table_is_recomputed(copy):
    folder = copy()
    slots = folder.table("slots").set_index("slot").astype(float)
    slots.loc[2] += 1e-3
    folder.save("slots", slots.reset_index())
    assert folder.broken() == {("slots", 2, name) for name in slots}


@pytest.mark.parametrize("original", ["dmcp", "metrics"])
def test_every_metric_is_recomputed_even_if_both_summaries_agree(copy, original):
    folder = copy(original)
    summary = pd.read_csv(folder.path / "summary.csv")
    metrics = set(summary.columns[4:]) - {"deployment_ms"}
    summary[list(metrics)] += 1e-3
    summary.to_csv(folder.path / "summary.csv", index=False)
    assert folder.broken() == {("summary", None, name) for name in metrics}
    folder.describe(["summary"], summary.to_dict("records")[0])
    by_device = {"never_served", "longest_outage", *SINCE_VERSION_0_4} - {"switches_per_minute"}
    unchecked = by_device if original == "metrics" else set()
    assert folder.broken() == {("run", None, name) for name in metrics - unchecked}


def test_a_metrics_only_folder_says_what_was_not_checked(cli, originals):
    outcome = cli("check", originals / "metrics")
    assert outcome.status == 0
    assert "--metrics-only" in outcome.out


def test_a_lawful_change_shows_against_another_policys_run_or_the_hash(copy):
    folder = copy("both")
    original = json.loads((folder.run / "run.json").read_text())["sha256"]
    folder.change("devices", ONE, "x", "x + 1e-9")
    assert folder.broken() == {("devices", 2, "pairing")}
    folder.describe(["sha256"], original)
    assert ("devices", None, "sha256") in folder.broken()


def test_missing_and_extra_runs_are_found(copy):
    folder = copy("both")
    shutil.copytree(folder.run, folder.run.with_name("twin"))
    assert folder.broken() == {("run", None, "extra")}
    for each in (folder.run, folder.run.with_name("twin")):
        shutil.rmtree(each)
    assert folder.broken() == {("manifest", None, "missing"), ("summary", None, "extra")}
    assert "scenario s1-2d, seed 0, policy dmcp" in check(folder.path).findings[-1].detail


@pytest.mark.parametrize(
    "name",
    ["manifest.json", "summary.csv", "run.json"]
    + [f"{table}.parquet" for table in ("cloudlets", "devices", "slots", "timings")],
)
def test_a_damaged_file_is_a_finding(copy, name):
    folder = copy()
    file = next(folder.path.rglob(name))
    whole = file.read_bytes()
    half = len(whole) // 2
    for content in (b"", b"[]", whole[:half], whole[:half] + b"\xff" * 99 + whole[half + 99 :]):
        file.write_bytes(content)
        assert name in {finding.table for finding in check(folder.path).findings}
    file.unlink()
    assert name in {finding.table for finding in check(folder.path).findings}


@pytest.mark.parametrize("table", ["cloudlets", "devices", "slots"])
def test_a_table_of_the_wrong_form_is_a_finding(copy, table):
    folder = copy()
    frame = folder.table(table)
    for wrong in (frame[::-1], frame.iloc[:, :-1], frame.astype(str), pd.concat([frame, frame])):
        folder.save(table, wrong)
        assert (table, "damaged") in {(name, rule) for name, _, rule in folder.broken()}
    for short in (frame[:0], frame[:-1]):
        folder.save(table, short)
        assert folder.broken()


def test_what_is_no_results_folder_is_bad_input(cli, tmp_path):
    (tmp_path / "app").mkdir()
    (tmp_path / "app/manifest.json").write_text('{"name": "a web app"}')
    for path in (tmp_path, tmp_path / "absent", tmp_path / "app", tmp_path / "app/manifest.json"):
        outcome = cli("check", path)
        assert (outcome.status, outcome.out) == (2, "")
        assert str(path) in outcome.err


def test_small_batches_and_row_groups_change_nothing(copy, monkeypatch):
    monkeypatch.setattr(geometry, "_PAIRS_AT_ONCE", 12)
    folder = copy()
    folder.table("devices").to_parquet(folder.run / "devices.parquet", row_group_size=37)
    assert folder.broken() == {("devices", None, "sha256")}


@pytest.mark.parametrize(
    ("table", "rows", "column", "value", "rule"),
    [
        ("devices", "slot == 1", "latency_ms", "latency_ms * 1.00001", "latency_ms"),
        ("devices", "slot == 1", "rate_mbps", "rate_mbps + 1", "rate_mbps"),
        ("devices", "slot == 1", "priority", "~priority", "deadline_met"),
        ("slots", "slot == 1", "offloaded", 1, "offloaded"),
        ("slots", "slot == 1", "priority_served", 99, "priority_served"),
        ("slots", "slot == 1", "swaps", 1, "swaps"),
        ("cloudlets", "slot == 1", "charge_joules", "charge_joules + 1", "charge"),
        ("cloudlets", "at_depot", "cx", "cx + 1", "depots"),
        ("cloudlets", "returning", "returning", "~returning", "hover"),
    ],
)
def test_edited_latencies_priorities_and_trips_are_found(copy, table, rows, column, value, rule):
    folder = copy("all")
    assert folder.broken() == set()
    folder.change(table, rows, column, value)
    assert (table, rule) in {(table, rule) for table, _, rule in folder.broken()}


@pytest.mark.parametrize(
    ("keys", "value", "rule"),
    [
        (["settings", "airspace", "no_fly"], [[0, 0, 999, 60]], "no-fly"),
        (["settings", "fleet", "swap_seconds"], 50, "depots"),
        (["settings", "tasks", "handover_s"], "long", "damaged"),
        (["summary", "latency_p95_ms"], 1, "latency_p95_ms"),
        (["summary", "priority_deadline_met"], 1, "priority_deadline_met"),
        (["summary", "in_service"], 1, "in_service"),
    ],
)
def test_a_run_that_breaks_its_zones_or_swaps_or_summary_is_found(copy, keys, value, rule):
    folder = copy("all")
    folder.describe(keys, value)
    assert rule in {rule for _, _, rule in folder.broken()}


def test_the_checker_imports_none_of_the_simulator():
    trees = [ast.parse(file.read_text()) for file in Path(run.__file__).parent.glob("*.py")]
    modules = {n.module for tree in trees for n in ast.walk(tree) if isinstance(n, ast.ImportFrom)}
    ours = {name for name in modules if name.startswith("flocklet") and ".recheck" not in name}
    for_invariants = {"models.invariants", "models.model", "models.registry", "world.settings"}
    others = {"runtime.arrays", "files.csv_output", "analysis.shared_runs"}
    assert {name.removeprefix("flocklet.") for name in ours} == for_invariants | others


def test_a_users_policy_is_known_by_its_hash_and_not_by_its_name(tmp_path):
    def marginal(view):
        view.tell("a note that adds bytes")
        return view.cell

    verdict = check(compare("s1-2d", [marginal], out=tmp_path))
    assert verdict.findings == ()
    assert "the bytes of any notes" in verdict.notes[0]


def test_with_a_users_rule_range_and_capacity_are_still_tested(tmp_path):
    keys = {**SMALL, "swarm.association": lambda links: [-1] * len(links.devices)}
    compare(load_scenario("s1-2d", keys), "hover", out=tmp_path)
    (path,) = tmp_path.glob("runs/*/devices.parquet")
    pd.read_parquet(path).assign(cloudlet=0).to_parquet(path)
    assert {"range", "capacity", "load"} <= {finding.rule for finding in check(tmp_path).findings}


def test_a_run_cannot_escape_the_rule_of_association_by_claiming_a_function(tmp_path):
    compare("s1-2d", "hover", out=tmp_path)
    (path,) = tmp_path.glob("runs/*/run.json")
    path.write_text(
        json.dumps(json.loads(path.read_text()) | {"inputs": {"swarm.association": "0"}})
    )
    assert [finding.rule for finding in check(tmp_path).findings] == ["settings"]


def busiest(run):
    return {"busiest": run.cloudlets["load"].max(), "idlest": run.cloudlets["load"].min()}


@pytest.mark.parametrize("metrics_only", [False, True])
def test_no_metric_can_be_removed_from_both_summaries(tmp_path, metrics_only):
    table = standing([(5, 5), (25, 5), (45, 5)], 3, priority=[1, 0, 0])
    scenario = scene(table, tmp_path, [(5, 5)], **{"tasks.rate": 0.1})
    out = compare(scenario, "omcp", out=tmp_path / "o", metrics=busiest, metrics_only=metrics_only)
    names = list(out.summary.columns[4:])
    for number, removed in enumerate([*([name] for name in names), ["busiest", "idlest"]]):
        folder, kept = Folder(out.folder, tmp_path / str(number)), out.summary.drop(columns=removed)
        kept.to_csv(folder.path / "summary.csv", index=False)
        row = json.loads((folder.run / "run.json").read_text())["summary"]
        folder.describe(["summary"], {name: row[name] for name in kept})
        if len(removed) > 1:
            folder.describe(["metrics"], {})
        assert ("run", None, removed[0]) in folder.broken()


def test_a_files_zones_cannot_be_lost_from_a_run(tmp_path):
    squares = [[[[x, 60], [x + 9, 60], [x + 9, 80], [x, 80], [x, 60]]] for x in (200, 260)]
    (tmp_path / "z.geojson").write_text(
        json.dumps({"type": "MultiPolygon", "coordinates": squares})
    )
    keys = {"airspace.no_fly_file": tmp_path / "z.geojson", "trace.slots": 2}
    out = compare(load_scenario("streets", keys), "hover", out=tmp_path / "o")
    assert check(out).findings == ()
    for kept in (0, 1):
        folder = Folder(out.folder, tmp_path / str(kept))
        folder.describe(["no_fly"], squares[:kept])
        assert ("run", None, "damaged") in folder.broken()
