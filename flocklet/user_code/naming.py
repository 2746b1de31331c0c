"""How a function is named in text: ``FILE.py:FUNCTION``, perhaps with ``(NAME=VALUE, …)``."""

import ast
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from flocklet.runtime.errors import InputError

_IN_PYTHON_FILE = re.compile(r"(.*?\.py:\w+)\s*(\(.*\))", re.DOTALL)
_WITH_VALUES = re.compile(r"((?:.*?:)??[\w-]+)\s*(\(.*\))", re.DOTALL)
_VALUES = re.compile(r"""(?<=\w)\s*\((?:"[^"]*"|'[^']*'|[^()"']|\([^()]*\))*\)(?=\s*(,|$))|,""")
_WORDS = {"true": True, "false": False}


class FunctionName(NamedTuple):
    """The parts of such a text."""

    file: str | None
    """None for a built-in name."""
    function: str
    brackets: str
    """The values as they were written, or nothing."""

    def __str__(self) -> str:
        return f"{'' if self.file is None else f'{self.file}:'}{self.function}{self.brackets}"

    @property
    def short(self) -> str:
        """The name without the file's folder."""
        return str(self._replace(file=self.file and Path(self.file).name))

    def values(self) -> dict[str, Any]:
        """Read the brackets without running anything, or raise `InputError`."""
        try:
            call = ast.parse(f"f{self.brackets or '()'}", mode="eval").body
            if not isinstance(call, ast.Call) or call.args or not isinstance(call.func, ast.Name):
                raise ValueError
            values = {each.arg: _value(each.value) for each in call.keywords if each.arg}
            if len(values) < len(call.keywords):
                raise ValueError
        except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
            raise InputError(
                f"{self.short:.120}: give each value once and by name, as in "
                f"{self.function}(patience=4, mode='near')."
            ) from None
        return values


def parse_name(text: str) -> FunctionName:
    """Split a name into its parts."""
    match = _IN_PYTHON_FILE.fullmatch(text) or _WITH_VALUES.fullmatch(text)
    head, brackets = match.groups() if match else (text, "")
    file, colon, function = head.rpartition(":")
    return FunctionName(file if colon else None, function, brackets)


def split_names(text: str) -> Iterator[str]:
    """Split a list of names at its commas, except those in brackets or in one file's path."""
    file, function, brackets = parse_name(text)
    is_one = function.isidentifier() and (not brackets or _VALUES.fullmatch(f"f{brackets}", 1))
    if file and is_one and os.path.isfile(file):  # noqa: PTH113 (may be too long)
        yield text
        return
    start = 0
    for end in [*(found.start() for found in _VALUES.finditer(text) if found[0] == ","), len(text)]:
        if name := text[start:end].strip():
            yield name
        start = end + 1


def own_name(function: object) -> str:
    """Return the name of a function that was passed in Python."""
    function = getattr(function, "function", function)
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


def _value(node: ast.expr) -> Any:
    """A bare word is text, as it is for ``--set``: a shell may have taken its quotes."""
    return _WORDS.get(node.id, node.id) if isinstance(node, ast.Name) else ast.literal_eval(node)
