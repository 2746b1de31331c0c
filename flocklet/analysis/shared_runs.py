"""Runs that belong to several cases, as their policy or rule lacks a parameter that was varied."""

from collections.abc import Iterator, Mapping
from typing import Any

Manifest = Mapping[str, Any]


def varied_in_run(case: Mapping[str, Any], policy: str) -> dict[str, Any]:
    """Return a case's varied keys as the policy's run has them: None for those that it lacks."""
    unused = case.get("unused", {}).get(policy, ())
    return {key: None if key in unused else value for key, value in case["varied"].items()}


def planned_runs(manifest: Manifest) -> int:
    """Count the runs that a finished folder holds."""
    distinct = {
        repr((case["scenario"], policy["name"], varied_in_run(case, policy["name"])))
        for case in manifest["cases"]
        for policy in manifest["policies"]
    }
    return len(distinct) * int(manifest["seeds"]["count"])


def sharing_notes(manifest: Manifest) -> Iterator[str]:
    """Say why a table repeats some rows."""
    lacking: dict[str, dict[str, None]] = {}
    for case in manifest["cases"]:
        for policy, keys in case.get("unused", {}).items():
            for key in keys:
                rule = case["varied"].get("swarm.association")
                lacking.setdefault(key, {})[policy if key.startswith("policy.") else rule] = None
    for key, names in lacking.items():
        yield (
            f"{key} is no parameter of {', '.join(filter(None, names)) or 'some rules'}. Those "
            "runs were made once for each seed, and are shown under every value."
        )
