import pytest

from flocklet.files.toml import read_json, read_toml
from flocklet.runtime.errors import InputError
from tests.files.samples import ENCODINGS, SCENARIO


@pytest.mark.parametrize("way", ENCODINGS)
def test_settings_read_the_same_however_saved(save, way):
    trace = {"path": "données/walkers.tr", "start": [300, 480], "slot_seconds": 2.5}
    assert read_toml(save(ENCODINGS[way](SCENARIO))) == {"trace": trace}
    assert read_json(save(ENCODINGS[way]('{"é": [1,\n2.5]}'))) == {"é": [1, 2.5]}


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("path = “a.csv”", "curly quotes"),
        (r'path = "C:\Users\a.csv"', "forward slashes"),
        (r'path = "data\trace.csv"', "forward slashes"),
        ("cell = 2,5", "decimal point"),
        ("cell = .5", "each side"),
        ("cell = 20 m", "without a unit"),
        ("cell =\xa020", "non-breaking"),
        ("cell = −1", "minus sign"),
        ("cell =", "a value"),
        ("cell: 20", "equals sign"),
        ("flag = True", "lower case"),
        ("terrain = hills", "between quotes"),
        ("first = 2", "twice"),
    ],
)
def test_a_usual_slip_gets_its_line_and_fix(save, line, fix):
    with pytest.raises(InputError, match=f"input, line 2: .*{fix}"):
        read_toml(save(f"first = 1\n{line}\nlast = 3\n"))


def test_windows_paths_that_are_written_rightly_pass(save):
    text = "path = 'data\\trace.csv'\nstart_file = \"data\\\\trace.csv\""
    assert set(read_toml(save(text)).values()) == {r"data\trace.csv"}


@pytest.mark.parametrize("depth", [60, 5000])
def test_deep_nesting_is_refused(save, depth):
    nest = "[" * depth + "]" * depth
    keys = ".".join("a" * depth)
    for read, text in [(read_toml, f"a = {nest}"), (read_toml, f"{keys} = 1"), (read_json, nest)]:
        with pytest.raises(InputError, match="nested"):
            read(save(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"a": 1, "a": 2}', "'a' is given twice"), ("{\n'a': 1}", "line 2.*double"), ("", "line 1")],
)
def test_bad_json_is_named(save, text, message):
    with pytest.raises(InputError, match=message):
        read_json(save(text))
