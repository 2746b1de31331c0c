"""Putting the report together."""

from importlib.resources import files
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from flocklet.analysis.charts.style import policy_styles
from flocklet.analysis.comparison import printable
from flocklet.analysis.measures import measure
from flocklet.analysis.ranking import ranked_metrics, ranking_to_show
from flocklet.analysis.replay_frames import CLOUDLET_COLOURS
from flocklet.analysis.report.background import cautions, settings_by_scenario
from flocklet.analysis.report.case_details import case_details
from flocklet.analysis.report.estimate_tables import differences_table, means_table
from flocklet.analysis.report.fairness import trade_off_pictures
from flocklet.analysis.report.figure_files import FigureFiles
from flocklet.analysis.report.latex import latex_table
from flocklet.analysis.report.overview import differences_picture, means_picture, varied_pictures
from flocklet.analysis.report.source import Source
from flocklet.files.csv_output import csv_text
from flocklet.files.figures import figure_style

_PACKAGE = "flocklet.analysis.report"


class Report(NamedTuple):
    """The page, and the files of the figures folder by name."""

    html: str
    figures: dict[str, bytes]


def draw_figures(source: Source, figures: FigureFiles) -> dict[str, Any]:
    """Add every figure to `figures`, and return them and the policies' colours for the page."""
    comparison = source.comparison
    finished, all_styles = set(comparison.summary["policy"]), policy_styles(comparison.policies)
    styles = {name: style for name, style in all_styles.items() if name in finished}
    with figure_style():
        pictures = {
            "means_picture": means_picture(comparison, styles, figures),
            "differences_picture": differences_picture(comparison, styles, figures),
            "trade_offs": trade_off_pictures(comparison, styles, figures),
            "varied": list(varied_pictures(comparison, styles, figures)),
            "case_details": list(case_details(source, styles, figures)),
        }
    colours = {printable(name): style.colour for name, style in styles.items()}
    return {"colours": colours, **pictures}


def build_report(source: Source) -> Report:
    """Draw the figures and fill in the page."""
    comparison, figures = source.comparison, FigureFiles()
    html = (
        _environment()
        .get_template("report.html")
        .render(**draw_figures(source, figures), **_text(source))
    )
    tables = {
        "summary.tex": latex_table(comparison),
        "means.csv": csv_text(comparison.means),
        "differences.csv": csv_text(comparison.differences()),
    }
    if ranked := ranking_to_show(comparison):
        tables["ranking.csv"] = csv_text(ranked.means)
    if source.groups:
        tables["groups.csv"] = csv_text(source.groups.means)
    encoded = {name: text.encode(errors="backslashreplace") for name, text in tables.items()}
    return Report(html, figures.files | encoded)


def _text(source: Source) -> dict[str, Any]:
    comparison, manifest = source.comparison, source.manifest
    shown = {*comparison.headline, "worst_tenth"}  # The terminal has no room for it.
    headline = [name for name in comparison.metrics if name in shown]
    ranked = ranking_to_show(comparison)
    return {
        "manifest": manifest,
        "runs": comparison.summary["run"].nunique(),
        "cases": len(comparison.cases),
        "several_seeds": (comparison.means["n"] > 1).any(),
        "recorded": any("generator" not in c["settings"]["trace"] for c in manifest["cases"]),
        "cautions": list(cautions(source)),
        "ranking": ranked and means_table(ranked, ranked_metrics(ranked)),
        "headline": means_table(comparison, headline),
        "others": means_table(comparison, [m for m in comparison.metrics if m not in headline]),
        "groups": source.groups and means_table(source.groups, source.groups.metrics),
        "differences": differences_table(comparison),
        "measures": {metric: measure(metric) for metric in comparison.metrics},
        "settings": settings_by_scenario(manifest["cases"]),
        "notes": source.notes,
        "failures": source.failures,
        "cloudlet_colours": CLOUDLET_COLOURS,
    }


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(_PACKAGE),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {"printable": printable, "thousands": "{:,}".format}
    environment.globals["asset"] = _asset
    return environment


def _asset(name: str) -> Markup:
    """Return one of our own style sheets or scripts, to be pasted into the page."""
    return Markup((files(_PACKAGE) / "templates" / name).read_text(encoding="utf-8"))
