import numpy as np
import pytest

from flocklet.cli.options import parse_assignments
from flocklet.runtime.errors import InputError
from flocklet.runtime.settings import validate
from flocklet.static_placement.fixed_sites import FixedSiteParameters, find_fixed_sites

IDS = [7, "007", "north", "Washington, DC", 12, "1.5"]


def find(*assignments, **keys):
    keys |= parse_assignments(list(assignments))
    return find_fixed_sites(validate(FixedSiteParameters, keys, "Settings"), IDS, "station")


@pytest.mark.parametrize(
    ("text", "positions"),
    [
        ("7", [0]),
        ("007", [1]),
        ("1.5", [5]),
        ("[12, 7, 7]", [0, 4]),
        ("12,north", [2, 4]),
        ("[north, 007]", [1, 2]),
        ('["Washington, DC", "7"]', [0, 3]),
        ("[]", []),
    ],
)
def test_ids_are_found_however_they_are_typed(text, positions):
    assert find(f"open={text}").open.tolist() == positions
    assert find(f"forbidden={text}").forbidden.tolist() == positions


@pytest.mark.parametrize("ids", [np.array([12, 7]), {7, 12}, range(7, 13, 5), [np.int64(7), "12"]])
def test_python_may_give_any_collection(ids):
    assert find(open=ids).open.tolist() == [0, 4]


@pytest.mark.parametrize(
    ("assignments", "message"),
    [
        (["open=8"], "open: the input has no station with the id '8'"),
        (["forbidden=North"], "Did you mean 'north'"),
        (["open=Washington, DC"], "Quote an id that has a comma"),
        (["open=7,12", "forbidden=12"], "station 12 is both open and forbidden"),
        (["open=true"], "should be ids of the input"),
        (["open=[[7]]"], "should be ids of the input"),
        (['forbidden=[7, "007", "north", "Washington, DC", 12, 1.5]'], "names every station"),
    ],
)
def test_a_wrong_key_is_explained(assignments, message):
    with pytest.raises(InputError, match=message):
        find(*assignments)


def test_a_plan_that_ignores_a_fixed_site_is_at_fault():
    fixed = find("open=7,north", "forbidden=12")
    assert fixed and not find()
    assert fixed.faults(np.array([0, 1, 2]), IDS) == []
    assert fixed.faults(np.array([0, 4]), IDS) == [
        "The open site north is not used.",
        "The forbidden site 12 is used.",
    ]
