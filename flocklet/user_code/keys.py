"""The kinds of key that take a user's function, or its parameters."""

from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, ConfigDict, PlainSerializer, model_validator

from flocklet.user_code.naming import own_name, parse_name
from flocklet.user_code.parameters import is_plain
from flocklet.world.settings import Table


def names_a_function(value: object) -> bool:
    """Tell whether a key's value is a function, or names one in a file."""
    return callable(value) or (isinstance(value, str) and bool(parse_name(value).file))


def as_text(value: Any) -> Any:
    """Return a key's value as it is recorded. No function can then pass for a built-in rule."""
    return f"<function>:{own_name(value)}" if callable(value) else value


def _function(value: Any) -> Any:
    if value is not None and not names_a_function(value):
        raise ValueError("should be a function, named as FILE.py:FUNCTION")
    return value


NamedKey = Annotated[Any, PlainSerializer(as_text, when_used="json")]
FunctionKey = Annotated[NamedKey, AfterValidator(_function)]


class ParameterTable(Table):
    """A table whose keys are the keywords of a function."""

    model_config: ClassVar[ConfigDict] = ConfigDict(extra="allow")

    @property
    def given(self) -> dict[str, Any]:
        """The values by keyword."""
        return dict(self.model_extra or {})

    @model_validator(mode="after")
    def _check_values(self) -> "ParameterTable":
        for name, value in self.given.items():
            if not is_plain(value):
                raise ValueError(
                    f"{name} = {value!r:.80} should be a finite number, true, false, text, or a "
                    "list of these"
                )
        return self
