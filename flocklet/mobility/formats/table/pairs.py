"""``trace.columns`` as pairs of a role and a header, such as ``id=animal,time=seen``."""

from flocklet.files.columns import header_key
from flocklet.files.table import Header
from flocklet.mobility.formats.table.names import (
    COLUMNS,
    GEOMETRIES,
    POSITIONS,
    id_headers,
    is_known,
    roles_in,
)
from flocklet.mobility.settings import ReadingSettings
from flocklet.runtime.errors import InputError, suggest


def renamed(source: str, header: Header, settings: ReadingSettings) -> tuple[str, ...]:
    """Put each pair's role in place of its header, and ``_`` in place of the role's rivals."""
    pairs = settings.column_pairs
    if not header.names:
        raise InputError(
            f"{source}: no header has the names in trace.columns. Check them or, for a table "
            "without a header, name every column in order, as in id,time,lon,lat."
        )
    if len(pairs) < len(settings.columns or ()):
        raise InputError(
            f"{source}: trace.columns mixes pairs with plain names, or has a role twice. "
            "Give only pairs, such as id=animal,time=seen."
        )
    taken = set()
    for role in pairs:
        if not (meaning := roles_in([role])):
            advice = suggest(role, ["id", "lat", "lon", *COLUMNS, *GEOMETRIES])
            raise InputError(f"{source}: trace.columns has the unknown role {role!r:.60}. {advice}")
        taken |= set(meaning)
    if taken & set(POSITIONS):
        axes = next(
            (set(pair) for pair in (POSITIONS[:2], POSITIONS[2:4]) if taken & set(pair)), set()
        )
        taken |= set(POSITIONS) - axes
    taken |= {"time", "frame"} if taken & {"time", "frame"} else set()
    names = ["_" if _is_rival(name, taken) else name for name in header.names]
    keys = [header_key(name) for name in header.names]
    for role, name in pairs.items():
        if name != "_" and header_key(name) not in keys:
            raise InputError(
                f"{source}: trace.columns names {name!r:.60}, which is not in the header. "
                f"{suggest(name, header.names[:20])}"
            )
        if name != "_":
            exact = name in header.names
            names[header.names.index(name) if exact else keys.index(header_key(name))] = role
    return tuple(names)


def _is_rival(name: str, taken: set[str]) -> bool:
    """Whether a header has a role that a pair gives to another. Dates may go with clock times."""
    roles = {"device"} if id_headers([name]) else set(roles_in([name]))
    return bool(roles & taken) and not is_known(name)
