"""Sites that a placement must use, and sites that it may not: the keys `open` and `forbidden`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from flocklet.runtime.arrays import Bools, Ints
from flocklet.runtime.errors import InputError, suggest
from flocklet.runtime.settings import Settings

Id = int | str


def _listed(value: Any) -> tuple[Id, ...]:
    """Take a list, one id, or text such as ``a,b`` or ``[a,b]``, which ``--set`` leaves as text."""
    if isinstance(value, str):
        text = value.strip()
        text = text[1:-1] if text.startswith("[") and text.endswith("]") else text
        return tuple(name for part in text.split(",") if (name := part.strip().strip("\"'")))
    if value is None:
        return ()
    several = isinstance(value, Iterable) and not isinstance(value, Mapping)
    ids = tuple(_one(each) for each in (value if several else [value]))
    return tuple(sorted(ids, key=str)) if isinstance(value, set | frozenset) else ids


def _one(value: Any) -> Id:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, bool) or not isinstance(value, int | str | float):
        raise ValueError('should be ids of the input, as in [3, 17] or ["north", "port"]')
    return str(value) if isinstance(value, float) else value


IdList = Annotated[tuple[Id, ...], BeforeValidator(_listed)]


class FixedSiteParameters(Settings):
    """The keys with which a user extends a network that exists."""

    open: IdList = Field(default=(), description="Ids of the sites that the placement must use")
    forbidden: IdList = Field(
        default=(), description="Ids of the sites that the placement may not use"
    )


@dataclass(frozen=True, eq=False)
class FixedSites:
    """Positions in an instance's table of sites, ascending. False if no site is fixed."""

    open: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    forbidden: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    def __bool__(self) -> bool:
        return bool(len(self.open) or len(self.forbidden))

    def is_open(self, sites: int) -> Bools:
        """Mark, among so many sites, those that must be used."""
        return np.isin(np.arange(sites), self.open)

    def is_allowed(self, sites: int) -> Bools:
        """Mark, among so many sites, those that may be used. The open ones are among them."""
        return ~np.isin(np.arange(sites), self.forbidden)

    def faults(self, used: Ints, ids: Sequence[Id]) -> list[str]:
        """For an evaluator: say where a plan that uses these positions ignores a fixed site."""
        missing, barred = np.setdiff1d(self.open, used), np.intersect1d(self.forbidden, used)
        return [
            *(f"The open site {ids[site]} is not used." for site in missing),
            *(f"The forbidden site {ids[site]} is used." for site in barred),
        ]


def find_fixed_sites(
    parameters: FixedSiteParameters, ids: Sequence[Id], noun: str = "site"
) -> FixedSites:
    """Look the keys up among the input's `ids`. `noun` is the problem's word for a site.

    The number 7 and the text "7" are one id. An id that is given twice counts once.
    """
    if not parameters.open and not parameters.forbidden:
        return FixedSites()
    position = {str(name): index for index, name in enumerate(ids)}
    opened = _positions("open", parameters.open, position, noun)
    forbidden = _positions("forbidden", parameters.forbidden, position, noun)
    if len(both := np.intersect1d(opened, forbidden)):
        raise InputError(
            f"The {noun} {ids[both[0]]!r:.80} is both open and forbidden. Remove it from one key."
        )
    if len(forbidden) == len(ids):
        raise InputError(f"forbidden names every {noun}. Leave at least one to choose.")
    return FixedSites(opened, forbidden)


def _positions(key: str, given: Sequence[Id], position: Mapping[str, int], noun: str) -> Ints:
    for name in map(str, given):
        if name not in position:
            advice = _advice(name, list(position))
            raise InputError(f"{key}: the input has no {noun} with the id {name!r:.80}. {advice}")
    return np.unique(np.array([position[str(name)] for name in given], np.int64))


def _advice(name: str, known: Sequence[str]) -> str:
    for each in known:
        if "," in each and name in map(str.strip, each.split(",")):
            return f'Quote an id that has a comma, as in ["{each:.80}"].'
        if each.casefold() == name.casefold():
            return f"Did you mean {each!r:.80}?"
    if len(known) <= 12:
        return suggest(name, known)
    return f"Its ids are {', '.join(f'{each:.40}' for each in known[:5])}, ..., {known[-1]:.40}."
