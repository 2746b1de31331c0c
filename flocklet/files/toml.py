"""TOML and JSON files, with the likely cause of a syntax error."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from flocklet.files import limits
from flocklet.files.text import read_text
from flocklet.runtime.errors import InputError

_BACKSLASH = "Write a Windows path with forward slashes, or between single quotes."
_TOML_ADVICE = (
    (r"[“”„\u2018’]", "Replace the curly quotes with straight ones."),
    (r"[\xa0\u2000-\u200b\u202f\u3000]", "Replace the non-breaking or invisible space."),
    (r"^```", "Remove the lines of backticks that came with the pasted text."),
    (r"=[^\"']*[−–]", "Replace the dash with a plain minus sign."),
    (r'"[^"]*\\', _BACKSLASH),
    (r"=\s*[-+]?\d+(,\d+)+\s*(#|$)", "Write a number with a decimal point and no comma."),
    (r"=\s*[-+]?(\.\d|\d+\.(\s|$))", "Write a digit on each side of the decimal point."),
    (r"=\s*[-+]?0\d", "Write the number without leading zeros."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*(#|$)", "Give the key a value, or remove the line."),
    (r"^\s*(;|//)|\s(;|//)", "Start a comment with #."),
    (r"=\s*[-+]?[\d.]+\s*[A-Za-z%]+\s*(#|$)", "Write the number without a unit."),
    (r"=\s*\[?\s*[A-Za-z./~]", 'Put text between quotes, as in key = "text".'),
    (r"^\s*[\w.]+\s*:", "Write key = value, with an equals sign."),
)
_JSON_ADVICE = (
    _TOML_ADVICE[0],
    (r'"[^"]*\\', "Write a Windows path with forward slashes."),
    (r"'", "Put text between double quotes."),
)


def read_toml(path: Path | str) -> dict[str, Any]:
    """Read a TOML file in any encoding that `utf8_blocks` knows."""
    return parse_toml(read_text(path, limits.SETTINGS_BYTES), str(path))


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """Parse TOML text; `source` names it in messages."""
    # The parser takes quadratic time over a dotted key, so a long one is refused before it.
    if re.search(rf"(?m)(?:^|[{{,])\[*+(?:[\w\"' \t-]++\.){{{limits.SETTINGS_DEPTH}}}", text):
        raise _too_deep(source)
    try:
        # Text pasted from a web page is indented with non-breaking spaces.
        values = tomllib.loads(re.sub(r"(?m)^[ \t]*\xa0[ \t\xa0]*", "", text))
    except RecursionError:
        raise _too_deep(source) from None
    except ValueError as error:
        cause, _, place = str(error).partition(" (at ")
        found = re.match(r"line (\d+)", place)
        line = int(found[1]) if found else text.rstrip().count("\n") + 1
        if "overwrite" in cause or "twice" in cause:
            cause = "this key or table is given twice"
        raise _syntax_error(source, text, line, cause, _TOML_ADVICE) from None
    _check_depth(values, source)
    _check_windows_paths(text, source)
    return values


def read_json(path: Path | str) -> Any:
    """Read a JSON file in any encoding that `utf8_blocks` knows. A repeated key is an error."""
    text = read_text(path, limits.DOCUMENT_BYTES, boundary=b",")
    try:
        values = json.loads(text, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise _too_deep(str(path)) from None
    except json.JSONDecodeError as error:
        line = min(error.lineno, text.rstrip().count("\n") + 1)
        raise _syntax_error(str(path), text, line, error.msg, _JSON_ADVICE) from None
    except ValueError as error:
        raise InputError(f"{path}: {str(error).partition(';')[0]}. Correct the file.") from None
    _check_depth(values, str(path))
    return values


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {key!r:.80} is given twice")
        table[key] = value
    return table


def _syntax_error(
    source: str, text: str, line: int, cause: str, advice: tuple[tuple[str, str], ...]
) -> InputError:
    written = text.split("\n")[line - 1].strip()[:200]
    fixes = (fix for pattern, fix in advice if re.search(pattern, written))
    fix = "Keep one." if "twice" in cause else next(fixes, "Check this line and the one before.")
    return InputError(
        f"{source}, line {line}: {cause[:1].lower()}{cause[1:200]}, in {written!r:.100}. {fix}"
    )


def _too_deep(source: str) -> InputError:
    return InputError(
        f"{source}: tables or lists are nested more than {limits.SETTINGS_DEPTH} deep, which is "
        "past the limit. Check that it is the right file."
    )


def _check_depth(values: Any, source: str) -> None:
    level = [values]
    for _ in range(limits.SETTINGS_DEPTH + 1):
        nests = [value for value in level if isinstance(value, dict | list)]
        level = [v for nest in nests for v in (nest.values() if isinstance(nest, dict) else nest)]
    if level:
        raise _too_deep(source)


def _check_windows_paths(text: str, source: str) -> None:
    r"""Refuse ``"data\trace.csv"``, which is valid TOML but holds a tab."""
    for number, line in enumerate(text.split("\n"), 1):
        if re.match(r'[\w.\s]*(path|file|scenarios)\s*=[\s\[]*"(?:[^"\\]|\\\\)*+\\[btnfr]', line):
            cause = "a backslash between double quotes starts an escape"
            raise _syntax_error(source, text, number, cause, (("", _BACKSLASH),))
