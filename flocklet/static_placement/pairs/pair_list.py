"""A list of pairs whose columns have other names, as a GIS's table of distances has."""

from collections.abc import Sequence
from pathlib import Path

from flocklet.files.table import Column, Header, Table, read_table
from flocklet.runtime.errors import InputError
from flocklet.static_placement.fixed_sites import Id

_DISTANCES = ("distance", "dist", "length", "total length", "travel time", "total minutes")


def read_by_content(
    path: Path, header: Header, value: Column, ids: dict[str, Sequence[Id]]
) -> Table:
    """Find the column that holds exactly each of the two kinds of `ids`, and the value's column."""
    names = (*value.synonyms, *(_DISTANCES if value.name == "latency" else ()))
    found = header.matches([Column(name) for name in (value.name, *names)])
    amount = next(iter(found.values()), None)
    others = [name for name in header.names if name and name != amount]
    texts = read_table(path, [Column(name, "text", allow_empty=True) for name in others])
    holders = {
        role: [name for name in others if set(texts[name]) == set(map(str, known))]
        for role, known in ids.items()
    }
    chosen = {role: fitting[0] for role, fitting in holders.items() if len(fitting) == 1}
    if amount is None or len(set(chosen.values())) < 2:
        shown = ", ".join(f"{name!r:.40}" for name in header.names[:8])
        raise InputError(
            f"{path}: the header ({shown}) has no point's id, as a matrix would. For a list of "
            f"pairs, name its columns {','.join([*ids, value.name])}."
        )
    roles = {name: role for role, name in chosen.items()} | {amount: value.name}
    columns = [*(Column(role, "text") for role in ids), value]
    table = read_table(path, columns, names=[roles.get(name, "_") for name in header.names])
    table.headers.update({role: name for name, role in roles.items()})
    return table
