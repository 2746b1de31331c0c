"""Coverage against another metric, over policies, rules and their parameters."""

import numpy as np
import pandas as pd

from flocklet.analysis.comparison import Comparison
from flocklet.analysis.measures import measure

RULE_KEY = "swarm.association"


def choice_keys(comparison: Comparison) -> list[str]:
    """Return the varied keys that an operator chooses, unlike those that describe the world."""
    tables = ("policy.", "association.")
    return [key for key in comparison.varied if key == RULE_KEY or key.startswith(tables)]


def world_keys(comparison: Comparison) -> list[str]:
    """Return the scenario and the other varied keys. Only choices in one world are compared."""
    return [key for key in comparison.case_keys if key not in choice_keys(comparison)]


def pareto_front(comparison: Comparison, against: str) -> pd.DataFrame:
    """Return a row for each case and policy: both means, their intervals, and `on_front`.

    A row is on the front if no other of its world is as good in both means, and better in one.
    """
    keys, columns = [*comparison.case_keys, "policy"], dict[str, pd.Series]()
    for metric in ("coverage", against):
        rows = comparison.means[comparison.means["metric"] == metric].reset_index(drop=True)
        names = {"mean": metric, "low": f"{metric}_low", "high": f"{metric}_high"}
        columns |= {name: rows[part] for part, name in names.items()}
    points = rows[keys].assign(**columns, on_front=False).dropna(subset=["coverage", against])
    for _, world in points.groupby(world_keys(comparison), sort=False, dropna=False):
        values = world[["coverage", against]].to_numpy() * (1, measure(against).better)
        beaten = [
            ((values >= own).all(axis=1) & (values > own).any(axis=1)).any() for own in values
        ]
        points.loc[world.index, "on_front"] = ~np.array(beaten)
    return points.reset_index(drop=True)
