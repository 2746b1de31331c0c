"""The keywords of a policy or a rule, and the values that a scenario gives them."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Self

from pydantic import TypeAdapter, ValidationError

from flocklet.runtime.errors import InputError, suggest

_SIMPLE: dict[object, type] = {
    name: kind for kind in (bool, int, float, str) for name in (kind, kind.__name__)
}
_BY_NAME = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
_LONGEST_RECORDED = 200
"""Characters. A longer default, such as a list of weights, is part of the code."""


@dataclass(frozen=True)
class Parameters:
    """It holds nothing of the function's own, so it can be sent anywhere."""

    owner: str
    """The function's name, for messages."""
    kinds: Mapping[str, Any] = field(default_factory=dict)
    """For each keyword, the type that its values are checked against, or None."""
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """Those that are plain values."""
    required: tuple[str, ...] = ()
    fixed: Mapping[str, Any] = field(default_factory=dict)
    """The values in the brackets after the function's name."""
    given: Mapping[str, Any] = field(default_factory=dict)
    """The values from the scenario."""

    @property
    def open(self) -> list[str]:
        """The keywords that a scenario can set."""
        return [name for name in self.kinds if name not in self.fixed]

    @property
    def in_force(self) -> dict[str, Any]:
        """Every value that can be recorded."""
        return {**self.defaults, **self.given, **self.fixed}

    @property
    def changed(self) -> dict[str, Any]:
        """The values that are not the defaults. Only these are passed and hashed."""
        values, defaults = sorted({**self.given, **self.fixed}.items()), self.defaults
        return {k: v for k, v in values if k not in defaults or v != defaults[k]}

    def fixed_to(self, values: Mapping[str, Any]) -> Self:
        """Take the values in the brackets, or raise `InputError`."""
        for name, value in values.items():
            if name not in self.kinds:
                advice = suggest(name, self.kinds) if self.kinds else "It has none."
                raise InputError(f"'{self.owner}' has no parameter '{name}'. {advice}")
            if not is_plain(value):
                raise InputError(
                    f"'{self.owner}': {name} should be a finite number, True, False, text, or a "
                    "list of these."
                )
        return replace(self, fixed={k: self._checked(k, v, k) for k, v in values.items()})

    def set_to(self, table: Mapping[str, Any], title: str | None) -> Self:
        """Take its own keywords from the table that is called `title`, or raise `InputError`."""
        given = {k: self._checked(k, table[k], f"{title}.{k}") for k in self.open if k in table}
        for name in self.required:
            if name not in given and name not in self.fixed:
                fix = f"Set {title}.{name}" if title else f"Add ({name}=VALUE) to its name"
                raise InputError(
                    f"'{self.owner}' needs a value for its parameter '{name}'. {fix}, or give the "
                    "parameter a default."
                )
        return replace(self, given=given)

    def _checked(self, name: str, value: Any, key: str) -> Any:
        if self.kinds[name] is None:
            return _with_lists(value)
        try:
            return _adapter(self.kinds[name]).validate_python(value, strict=True)
        except ValidationError as failure:
            cause = failure.errors()[0]["msg"].replace("Input should", "should")
            raise InputError(f"{key} = {value!r:.80}: for '{self.owner}' it {cause}.") from None


def parameters_of(
    owner: str, function: Callable[..., Any], with_limits: bool = False
) -> Parameters:
    """Return the keywords after a function's first parameter.

    Only simple types are checked, unless it is a built-in function annotated `with_limits`.
    """
    try:
        outer = inspect.signature(function, follow_wrapped=False)
        passes_on = any(each.kind is each.VAR_KEYWORD for each in outer.parameters.values())
        _, *rest = (inspect.signature(function) if passes_on else outer).parameters.values()
    except ValueError:  # Compiled code may not tell its signature.
        return Parameters(owner)
    keywords = [each for each in rest if each.kind in _BY_NAME]
    return Parameters(
        owner,
        {each.name: each.annotation if with_limits else _simple_kind(each) for each in keywords},
        {each.name: _with_lists(each.default) for each in keywords if _is_recorded(each.default)},
        tuple(
            each.name
            for each in keywords
            if each.default is each.empty and each.name in outer.parameters
        ),
    )


def constants_of(owner: str, constants: Any) -> Parameters:
    """Return the fields of a built-in policy's named tuple, with their limits."""
    return Parameters(owner, dict(type(constants).__annotations__), constants._asdict())


def check_all_used(title: str, names: Iterable[str], takers: Iterable[Parameters]) -> None:
    """Raise `InputError` for a key of the table `title` that reaches no function."""
    takers = list(takers)
    known = list(dict.fromkeys(name for each in takers for name in each.open))
    for name in names:
        if name not in known:
            owners = ", ".join(dict.fromkeys(f"'{each.owner}'" for each in takers))
            advice = suggest(name, known) if known else "Remove it."
            if any(name in each.fixed for each in takers):
                advice = "It is fixed in the brackets. Remove one of the two."
            raise InputError(f"{title}.{name} reaches no parameter of {owners:.200}. {advice}")


def is_plain(value: Any) -> bool:
    """Tell whether a value is one that a scenario file and run.json can both hold."""
    if type(value) in (list, tuple):
        return all(map(is_plain, value))
    return type(value) in (bool, int, str) or (isinstance(value, float) and math.isfinite(value))


def _is_recorded(default: Any) -> bool:
    return is_plain(default) and len(repr(default)) <= _LONGEST_RECORDED


def _with_lists(value: Any) -> Any:
    return list(map(_with_lists, value)) if isinstance(value, list | tuple) else value


def _simple_kind(parameter: inspect.Parameter) -> type | None:
    annotation = parameter.annotation
    return _SIMPLE.get(annotation) if isinstance(annotation, str | type) else None


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
