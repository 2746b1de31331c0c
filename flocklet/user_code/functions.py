"""A user's function, given itself or by its file: named, hashed, and ready to be sent."""

import hashlib
import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import cloudpickle

from flocklet.runtime.errors import InputError
from flocklet.user_code.fingerprint import function_digest
from flocklet.user_code.naming import own_name, parse_name, split_names
from flocklet.user_code.parameters import Parameters, parameters_of
from flocklet.user_code.sending import pickled_for_workers
from flocklet.user_code.source_file import read_source_file

FunctionLike = str | Callable[..., Any]


@dataclass(frozen=True)
class UserFunction:
    """A policy, a rule of association, a model of links or a metric."""

    name: str
    """Such as ``calm``, or ``mine.py:calm(patience=4)``."""
    sha256: str
    """Of its code, and of all the user's code that it uses."""
    load: Callable[[], Any]
    """Returns the function. On a worker or from a file it is a new one, with new globals."""
    parameters: Parameters

    @property
    def identity(self) -> str:
        """A hash of its code and its name, as one file may hold many functions."""
        return hashlib.sha256(ascii([self.name, self.sha256]).encode()).hexdigest()

    def complete(self) -> Self:
        """Return it if it needs no value from a scenario, or else raise `InputError`."""
        return replace(self, parameters=self.parameters.set_to({}, None))

    def load_with_values(self) -> Callable[..., Any]:
        """Return the function with the values in its brackets filled in."""
        return partial(self.load(), **self.parameters.changed)


class Held:
    """A function that was passed in Python. Only a copy for another process is pickled."""

    def __init__(self, name: str, function: object) -> None:
        self._name, self._function = name, function

    def __call__(self) -> Any:
        """Return the function itself."""
        return self._function

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (cloudpickle.loads, self._pickled)

    @cached_property
    def _pickled(self) -> bytes:
        return pickled_for_workers(self._function, f"The function '{self._name}'")


def read_function(given: FunctionLike, folder: Path = Path()) -> tuple[UserFunction, Any]:
    """Return it with no parameters yet, and the function. A file is relative to `folder`."""
    if callable(given):
        name = own_name(given)
        return held(name, given), given
    parts = parse_name(given)
    assert parts.file is not None
    file, function = read_source_file(folder / Path(parts.file).expanduser(), parts.function)
    return UserFunction(parts.short, file.digest, file.load, Parameters(parts.short)), function


def held(name: str, function: object) -> UserFunction:
    """Hash and hold a function as it is now."""
    return UserFunction(
        name, function_digest(function, name), Held(name, function), Parameters(name)
    )


def find_function(given: object, role: str, argument: str, folder: Path = Path()) -> UserFunction:
    """Resolve a function that takes one `argument`, or raise `InputError` that names its `role`."""
    if not (callable(given) or (isinstance(given, str) and parse_name(given).file)):
        raise InputError(f"{given!r:.80} is not a {role}. Give a function, or FILE.py:FUNCTION.")
    found, function = read_function(given, folder)
    return replace(found, parameters=checked_parameters(given, function, role, argument))


def checked_parameters(given: FunctionLike, function: Any, role: str, argument: str) -> Parameters:
    """Return the function's keywords, with the values that `given` has in its brackets."""
    parts = None if callable(given) else parse_name(given)
    name = parts.short if parts else own_name(given)
    parameters = parameters_of(name, function).fixed_to(parts.values() if parts else {})
    try:
        signature = inspect.signature(function, follow_wrapped=False)
        keywords = [
            each for each in signature.parameters.values() if each.kind is each.KEYWORD_ONLY
        ]
        signature.bind(None, **{each.name: None for each in keywords})
    except TypeError as error:
        raise InputError(
            f"The {role} '{name}' cannot be called ({error}). Give it one parameter, the "
            f"{argument}. Any others need a default."
        ) from None
    except ValueError:  # Compiled code may not tell its signature.
        pass
    return parameters


def listed(functions: Any) -> list[Any]:
    """Return one function or name, several, or text such as ``"dmcp,pmcp"``, as a list."""
    if isinstance(functions, str):
        return list(split_names(functions))
    is_list = isinstance(functions, Iterable) and not callable(functions)
    return list(functions) if is_list else [functions]
