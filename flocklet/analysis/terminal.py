"""The comparison as plain text."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from textwrap import wrap

from flocklet.analysis.comparison import Comparison, Row
from flocklet.analysis.fairness.groups import GROUP_HEADLINE
from flocklet.analysis.measures import measure
from flocklet.analysis.ranking import ranked_metrics, ranking_to_show

WIDTH = 80
_LONGEST_NAME = 24
_MOST_GROUP_ROWS = 30


def comparison_text(comparison: Comparison) -> str:
    """Lay out a row for each case and policy, and then the ranking over several scenarios."""
    text = _table(comparison, comparison.headline)
    if ranked := ranking_to_show(comparison):
        text += f"\n\nRanking\n{_table(ranked, ranked_metrics(ranked))}"
    return text


def groups_text(groups: Comparison) -> str:
    """Lay out a row for each group and policy, if they are few."""
    if len(groups.cases) * len(groups.policies) > _MOST_GROUP_ROWS:
        return "The metrics by group are in the report, and in Results.by_group()."
    return f"By group\n{_table(groups, GROUP_HEADLINE)}"


def _table(comparison: Comparison, columns: list[str]) -> str:
    """Columns that do not fit go on in a further block."""
    rows = comparison.rows(columns)
    counts = {row.runs for row in rows}
    if len(counts) > 1:
        columns = ["seeds", *columns]
        rows = [row._replace(cells={**row.cells, "seeds": str(row.runs)}) for row in rows]
    names = [row.policy for row in rows if len(row.policy) <= _LONGEST_NAME]
    indent = max(map(len, ["policy", *names]))
    widths = {
        column: max(len(_heading(column)), *(len(row.cells[column]) for row in rows))
        for column in columns
    }
    blocks = ["\n".join(_block(rows, indent, part)) for part in _split(widths, WIDTH - indent)]
    unit = " Distance is in cells." * ("distance" in columns)
    if max(counts) > 1:
        seeds = f"{max(counts):,} seeds" if len(counts) == 1 else "the seeds"
        blocks.append(f"Mean ± half the 95 % interval over {seeds}.{unit}")
    else:
        blocks.append(f"One seed, so no intervals.{unit}")
    return "\n\n".join(blocks)


def _heading(column: str) -> str:
    short = column.removesuffix("_moves").removeprefix("unserved_").replace("_per_", "/")
    return measure(column).heading or short.replace("_", " ")


def _split(widths: dict[str, int], room: int) -> Iterator[dict[str, int]]:
    part: dict[str, int] = {}
    for column, width in widths.items():
        if part and sum(part.values()) + width + 2 * (len(part) + 1) > room:
            yield part
            part = {}
        part[column] = width
    yield part


def _block(rows: Sequence[Row], indent: int, widths: dict[str, int]) -> Iterator[str]:
    def line(name: str, cells: dict[str, str]) -> str:
        texts = (cells[column].rjust(width) for column, width in widths.items())
        return "  ".join([name.ljust(indent), *texts])

    headings = {column: _heading(column) for column in widths}
    yield line("policy", headings)
    for case, members in groupby(rows, lambda row: row.case):
        heading = f"-- {case}".replace(" = ", "=")
        *above, last = wrap(heading, WIDTH - 1, subsequent_indent="   ", break_on_hyphens=False)
        yield from above
        yield f"{last} ".ljust(len(line("", headings)), "-")
        for row in members:
            if len(row.policy) > indent:
                yield from wrap(row.policy, WIDTH)
            yield line(row.policy if len(row.policy) <= indent else "", row.cells)
