"""The built-in scenarios. All their crowds are generated.

``s1`` to ``s3`` and ``subway`` have the counts, capacities, demands and steps of Table 7.1 of
Bhatta's dissertation. It gives no cell size or radius, so each comes with a radius of 3 cells and,
as ``NAME-r1``, with the radius of one cell that it hints at.
"""

from typing import Any, NamedTuple


class Builtin(NamedTuple):
    """A scenario's description and tables."""

    summary: str
    tables: dict[str, dict[str, Any]]


def _scenario(
    generator: str,
    devices: int,
    slots: int,
    cloudlets: int,
    capacity: list[int],
    *,
    cell: float,
    radius: int,
    terrain: str = "flat",
    speed: float | None = None,
) -> Builtin:
    place = {"hills": "streets on hills", "level": "subway, on one level"}.get(terrain, generator)
    trace = {"generator": generator, "devices": devices, "slot_seconds": 10, "slots": slots}
    if speed:
        place, trace = f"{place} at {speed:g} m/s", {**trace, "speed": speed}
    return Builtin(
        f"generated {place}: {cloudlets:,} cloudlets, {devices:,} devices, {slots} slots",
        {
            "trace": {**trace, "terrain": terrain},
            "grid": {"cell": cell},
            "demand": {"range": [2, 10]},
            "fleet": {
                "count": cloudlets,
                "capacity": capacity,
                "radius": radius,
                "max_step": [2, 3],
            },
        },
    )


BUILTIN = {
    "s1-2d": _scenario("streets", 100, 10, 8, [80, 100], cell=15, radius=3),
    "s1-3d": _scenario("streets", 100, 10, 8, [80, 100], cell=15, radius=3, terrain="hills"),
    "s2-2d": _scenario("streets", 180, 10, 12, [120, 160], cell=15, radius=3),
    "s2-3d": _scenario("streets", 180, 10, 12, [120, 160], cell=15, radius=3, terrain="hills"),
    "s3-2d": _scenario("streets", 300, 10, 16, [140, 170], cell=20, radius=3),
    "s3-3d": _scenario("streets", 300, 10, 16, [140, 170], cell=20, radius=3, terrain="hills"),
    "subway-2d": _scenario("subway", 100, 6, 8, [80, 120], cell=5, radius=3, terrain="level"),
    "subway-3d": _scenario("subway", 100, 6, 8, [80, 120], cell=5, radius=3),
    "city": _scenario("streets", 20_000, 60, 1_000, [140, 170], cell=20, radius=3),
    "megacity": _scenario("streets", 1_000_000, 10, 50_000, [140, 170], cell=20, radius=3),
    "streets": _scenario("streets", 300, 60, 16, [140, 170], cell=20, radius=3),
    "streets-r1": _scenario("streets", 300, 60, 16, [140, 170], cell=50, radius=1),
    "stadium": _scenario("stadium", 300, 48, 16, [140, 170], cell=10, radius=3),
    "groups-walking": _scenario("groups", 300, 60, 16, [140, 170], cell=20, radius=3, speed=1.4),
    "groups-cycling": _scenario("groups", 300, 60, 16, [140, 170], cell=20, radius=3, speed=4.0),
    "gatherings": _scenario("gatherings", 300, 60, 16, [140, 170], cell=20, radius=3),
    "vehicles": _scenario("vehicles", 300, 60, 16, [140, 170], cell=60, radius=3, speed=8.0),
}

BUILTIN["two-hours"] = Builtin(
    "generated streets with tasks, zones and depots: 16 cloudlets, 300 devices, 720 slots",
    {
        "trace": {**BUILTIN["streets"].tables["trace"], "slots": 720},
        "grid": {"cell": 20},
        "demand": {"range": [2, 10], "priority_share": 0.1},
        "fleet": {
            **BUILTIN["streets"].tables["fleet"],
            "start": "cog",
            "battery_joules": 250_000,
            "depots": [[10, 10], [380, 380]],
            "swap_seconds": 120,
            "stagger_swaps": True,
        },
        "airspace": {"no_fly": [[80, 220, 170, 310], [240, 60, 270, 240]]},
        "tasks": {"deadline_s": 1.0, "priority_deadline_s": 0.5},
    },
)

_FITTED_CELLS = {
    "s1-2d": 48,
    "s2-2d": 49,
    "s3-2d": 62,
    "subway-2d": 17.0,
    "s1-3d": 44,
    "s2-3d": 43,
    "s3-3d": 51,
    "subway-3d": 14.5,
}
"""Metres, at which PMCP comes closest to its published 92.89 % in 2D and 86.22 % in 3D."""


def _at_radius_one(base: Builtin, cell: float) -> Builtin:
    tables = {**base.tables, "grid": {"cell": cell}, "fleet": {**base.tables["fleet"], "radius": 1}}
    return Builtin(f"{base.summary}; radius 1, cells fitted to PMCP's published coverage", tables)


BUILTIN |= {
    f"{name}-r1": _at_radius_one(BUILTIN[name], cell) for name, cell in _FITTED_CELLS.items()
}
