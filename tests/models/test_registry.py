"""CONTRIBUTING's recipe for a physical model, followed in a copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import flocklet

PACKAGE = Path(flocklet.__file__).parent


def test_one_file_and_one_line_give_a_key_a_column_a_title_and_an_invariant(tmp_path):
    copy = shutil.copytree(
        PACKAGE, tmp_path / "flocklet", ignore=shutil.ignore_patterns("__pycache__")
    )
    recipe = (PACKAGE.parent / "CONTRIBUTING.md").read_text()
    (copy / "models/rain.py").write_text(re.search(r"```py\n(.*?)```", recipe, re.DOTALL)[1])
    line, registry = re.search(r"add the line `(.*?)`", recipe)[1], copy / "models/registry.py"
    registry.write_text(registry.read_text().replace("_LISTED = (", f"_LISTED = ({line}"))

    def run(*arguments):
        command = [sys.executable, "-m", "flocklet", *arguments]
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    def row(*more):
        done = run("run", "s1-2d", "--policy=hover", "--json", *more)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)[0]

    dry, wet = row("--no-report"), row("--set=rain.longest_link=2", "--out=wet")
    assert dry["run"] == flocklet.simulate("s1-2d", "hover").summary["run"]
    assert "links" not in dry
    assert wet["links"] > 0
    assert wet["coverage"] < dry["coverage"]
    assert "Links that worked" in (tmp_path / "wet/report.html").read_text()
    assert run("init").returncode == 0
    assert "[rain]\n# longest_link = 2" in (tmp_path / "scenario.toml").read_text()

    checked = run("check", "wet")
    assert (checked.returncode, "the metric links" in checked.stdout) == (0, True)
    for file in tmp_path.glob("wet/**/*.json"):
        file.write_text(file.read_text().replace('"longest_link": 2.0', '"longest_link": 1.0'))
    assert "rain: device" in run("check", "wet").stdout
