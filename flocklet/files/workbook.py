"""The sheets of an xlsx workbook, within the size limits."""

import re
import zipfile
from io import BytesIO
from pathlib import Path
from typing import IO, Any

from flocklet.files import limits
from flocklet.files.text import open_binary
from flocklet.runtime.errors import InputError

# A cell that closes itself is only formatted, and takes no memory.
_CELL_PLACE = re.compile(rb"""[<:]c\s[^<>]*?\br\s*=\s*["']([A-Za-z]{1,9})(\d{1,12})[^<>/]*+>""")


def read_sheets(path: Path | str) -> dict[str, list[list[Any]]]:
    """Return the rows of each visible worksheet, from cell A1."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with open_binary(path, limits.WORKBOOK_BYTES) as stream:
        data = BytesIO(stream.read())
    try:
        _check_sizes(zipfile.ZipFile(data), path)
        data.seek(0)
        book = CalamineWorkbook.from_filelike(data)
        return {
            sheet.name: book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        }
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # A panic in calamine's Rust is not an Exception.
        raise InputError(
            f"{path}: the workbook is damaged ({error!s:.80}). Save it again, or save it as CSV."
        ) from None


def _check_sizes(archive: zipfile.ZipFile, path: Path | str) -> None:
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError(
            f"{path}: this is a zip archive but not an xlsx workbook. "
            "Unpack it, or save it as xlsx or CSV."
        )
    if sum(part.file_size for part in archive.infolist()) > limits.WORKBOOK_BYTES:
        raise InputError(
            f"{path}: the workbook unpacks to more than the limit of "
            f"{limits.size_in_words(limits.WORKBOOK_BYTES)}. Save the table as CSV."
        )
    cells = 0
    for part in archive.infolist():
        # Reading a part to its end also proves the size that the archive states for it.
        with archive.open(part) as stream:
            cells += _area(stream)
    if cells > limits.SHEET_CELLS:
        raise InputError(
            f"{path}: its sheets span more than the limit of {limits.SHEET_CELLS:,} cells. "
            "Delete stray cells far from the table, or save the table as CSV."
        )


def _area(part: IO[bytes]) -> int:
    """Count the cells from A1 to the farthest one, all of which calamine would allocate."""
    rows = columns = 0
    overlap = b""
    while chunk := part.read(1 << 22):
        if places := _CELL_PLACE.findall(overlap + chunk):
            letters, numbers = zip(*places, strict=True)
            rows = max(rows, *map(int, set(numbers)))
            columns = max(columns, *map(_column_number, set(letters)))
        overlap = chunk[-256:]
    return rows * columns


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters.upper()[::-1]))
