"""Writing a table of any length as CSV, a few rows at a time."""

from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from flocklet.files import atomic
from flocklet.files.csv_output import csv_text

_ROWS_AT_ONCE = 500


def write_rows(path: Path, rows: Callable[[], Iterator[dict[str, Any]]]) -> None:
    """Write the rows under every column that any of them has. With no rows there is no file."""
    columns = list({column: None for row in rows() for column in row})
    if not columns:
        path.unlink(missing_ok=True)
        return
    import pandas as pd

    remaining, header = rows(), True
    with atomic.writing(path) as stream:
        while part := [list(map(row.get, columns)) for row in islice(remaining, _ROWS_AT_ONCE)]:
            # As objects, so that a number is written alike whatever stands in the rows around it.
            frame = pd.DataFrame(part, columns=columns, dtype=object)
            stream.write(csv_text(frame, header=header).encode(errors="backslashreplace"))
            header = False
