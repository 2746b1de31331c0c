"""The replay in headless Chromium."""

import os
import shutil

import networkx as nx
import pytest
from playwright.sync_api import expect, sync_playwright

import flocklet
from tests.analysis.folders import HOSTILE, skip_rendering

pytestmark = pytest.mark.xdist_group("report")

NO_NETWORK = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    # With the older ~NOTFOUND, Chromium still opens a socket to a public address to test IPv6.
    "--host-resolver-rules=MAP * ^NOTFOUND",
]


@pytest.fixture(scope="module")
def tab():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        is_required = os.environ.get("FLOCKLET_REQUIRE_BROWSER")
        (pytest.fail if is_required else pytest.skip)("needs chromium on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=NO_NETWORK)
        expect.set_options(timeout=60_000)
        tab = browser.new_page()
        tab.clock.install(time=0)
        tab.clock.pause_at(3600)
        yield tab
        browser.close()


@pytest.fixture
def page(tab, reported_sweep):
    """The sweep's report, which must log nothing, open no dialog and ask for no other file."""
    address = (reported_sweep.folder / "report.html").as_uri()
    events = []

    def record(event):
        events.append(event)

    kinds = ("console", "pageerror", "dialog", "request")
    for kind in kinds:
        tab.on(kind, record)
    tab.goto(address)
    yield tab
    for kind in kinds:
        tab.remove_listener(kind, record)
    assert [getattr(event, "url", event) for event in events] == [address]


def picture(page, side="left"):
    return page.locator(f"#{side} canvas").evaluate("canvas => canvas.toDataURL()")


def first_run(results, policy):
    summary = results.summary
    return results.run(summary.loc[summary["policy"] == policy, "run"].iloc[0])


def test_it_plays_pauses_and_stops_at_the_end(page):
    clock, button, start = page.locator("#clock"), page.locator("#play"), picture(page)
    button.click()
    page.clock.run_for(1000)
    expect(clock).to_have_text("Slot 2 · 20 s")
    expect(button).to_have_text("Pause")
    assert picture(page) != start
    button.click()
    page.clock.run_for(5000)
    expect(clock).to_have_text("Slot 2 · 20 s")
    button.click()
    page.clock.run_for(5000)
    expect(clock).to_have_text("Slot 4 · 40 s")
    expect(button).to_have_text("Play")
    page.locator("#slot").fill("0")
    assert picture(page) == start


def test_each_side_shows_its_policy_as_the_tables_have_it(page, reported_sweep):
    page.locator("#left select").select_option(label="pmcp")
    page.locator("#right select").select_option(label=HOSTILE)
    landings = 0
    for side, policy in {"left": "pmcp", "right": HOSTILE}.items():
        for slot in first_run(reported_sweep, policy).slots.itertuples():
            page.locator("#slot").fill(str(slot.slot))
            landed = f" · {4 - slot.active} landed in view" * (slot.active < 4)
            status = f"{slot.served} of {slot.present} served{landed}"
            expect(page.locator(f"#{side} output")).to_have_text(status)
            landings += bool(landed)
    assert landings
    assert picture(page, "left") != picture(page, "right")


def test_the_drawn_links_form_the_networks_that_the_run_counted(page, reported_sweep):
    scenes = page.evaluate(
        "replay.slots.map((_, frame) => sceneOf(replay, replay.policies[0], frame, colours))"
    )
    counted = first_run(reported_sweep, "pmcp").slots["components"]
    assert any(scene["links"] for scene in scenes)
    for scene, components in zip(scenes, counted, strict=True):
        network = nx.Graph((one["id"], other["id"]) for one, other in scene["links"])
        network.add_nodes_from(c["id"] for c in scene["cloudlets"] if c["active"])
        assert nx.number_connected_components(network) == components


def test_every_control_changes_the_picture_and_only_height_has_a_camera(page):
    seen = [picture(page)]
    for layer in ("ranges", "service", "links"):
        page.locator(f"#{layer}").uncheck()
        seen.append(picture(page))
    for angle in ("turn", "tilt"):
        page.locator(f"#{angle}").fill("60")
        seen.append(picture(page))
    page.locator("#case").select_option(index=1)
    seen.append(picture(page))
    assert len(set(seen)) == len(seen)
    expect(page.locator("#camera")).to_be_hidden()


def test_zones_depots_and_charge_are_drawn(tab, tmp_path, monkeypatch):
    skip_rendering(monkeypatch)
    scenario = flocklet.load_scenario("two-hours", {"trace.slots": 12})
    results = flocklet.compare(scenario, "hover", out=tmp_path)
    tab.goto(results.report().as_uri())
    tab.locator("#slot").fill("11")
    fleet = results.run(results.summary["run"].iloc[0]).cloudlets.pivot(
        index="slot", columns="cloudlet", values="charge_joules"
    )
    drawn = tab.evaluate("sceneOf(replay, replay.policies[0], 11, colours).cloudlets")
    left = 100 * fleet.loc[11] / scenario.settings["fleet"]["battery_joules"]
    assert [each["charge"] for each in drawn] == left.round().tolist()
    seen = [picture(tab)]
    for removal in ("replay.zones = []", "replay.depots = []", "delete frames[11].charge"):
        tab.evaluate(f"{{ const frames = replay.policies[0].cloudlets; {removal} }}")
        for slot in ("0", "11"):
            tab.locator("#slot").fill(slot)
        seen.append(picture(tab))
    assert len(set(seen)) == len(seen)
