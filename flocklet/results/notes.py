"""The notes of many runs, each given once and with the runs that it is about."""

from collections.abc import Iterable
from typing import NamedTuple


class Note(NamedTuple):
    """One note of one or more runs."""

    text: str
    is_general: bool
    """It is about a scenario, and not about one run or one policy among several."""


def gather_notes(runs: Iterable[tuple[str, str, list[str]]]) -> list[Note]:
    """Merge the equal notes of runs, which come as their name, policy and notes."""
    policy_of: dict[str, str] = {}
    runs_with: dict[str, list[str]] = {}
    for name, policy, notes in runs:
        policy_of[name] = policy
        for note in notes:
            runs_with.setdefault(note, []).append(name)
    has_several_policies = len(set(policy_of.values())) > 1

    def labelled(note: str, names: list[str]) -> Note:
        policies = {policy_of[name] for name in names}
        if len(names) == 1:
            return Note(f"{names[0]}: {note}", is_general=False)
        if has_several_policies and len(policies) == 1:
            return Note(f"{len(names):,} runs of {policies.pop()}: {note}", is_general=False)
        return Note(note, is_general=True)

    return [labelled(note, names) for note, names in runs_with.items()]
