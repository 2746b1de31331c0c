"""Every ``sh`` and ``python`` block of the docs runs, page by page, and so does every example.

`make demo` and `make test` are run by .ci/run itself.
"""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import flocklet

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"(?:as `([\w.]+)`:\n\n)?^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def runnable(page):
    blocks = BLOCK.findall(page.read_text())
    return [block for block in blocks if block[0] or block[1] in ("sh", "python")]


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.xdist_group("ray")
@pytest.mark.parametrize("page", list(filter(runnable, PAGES)), ids=lambda page: page.stem)
def test_the_commands_and_code_of_a_page_run(page, scratch, cli, request):
    if re.search(r"flocklet[ .]sweep|--engine ray", "".join(code for *_, code in runnable(page))):
        request.getfixturevalue("ray_running")
    names = {"__name__": "docs"}
    for saved_as, language, code in runnable(page):
        if saved_as:
            (scratch / saved_as).write_text(code)
        if language == "python":
            exec(code, names)
        for line in code.splitlines() if language == "sh" else ():
            program, *arguments = shlex.split(line, comments=True)
            assert program == "flocklet"
            outcome = cli(*arguments)
            assert outcome.status == 0, f"{line}\n{outcome.err}"
    for policy in (
        ("gather_at_the_busiest", "follow_together", "recentre")
        if page.stem == "own-policy"
        else ()
    ):
        assert flocklet.simulate("s1-2d", names[policy]).summary["distance"] > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_example_policy_is_short_and_beats_dmcp():
    file = ROOT / "examples" / "follow_the_unserved.py"
    assert len(file.read_text().splitlines()) < 30
    ours, dmcp = (flocklet.simulate("s3-2d", policy) for policy in (f"{file}:follow", "dmcp"))
    assert ours.summary["coverage"] > dmcp.summary["coverage"]


def test_the_example_of_a_static_start_runs(scratch, capsys):
    runpy.run_path("examples/static_then_dynamic.py", run_name="__main__")
    assert capsys.readouterr().out.count("over all slots") == 6
