"""The built-in scenarios. All their crowds are generated.

The first eight have the counts, capacities, demands and steps of Table 7.1 of Bhatta's
dissertation. It gives no cell size or radius; ours leave some devices out of reach of any policy.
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
) -> Builtin:
    place = {"hills": "streets on hills", "level": "subway, on one level"}.get(terrain, generator)
    trace = {"generator": generator, "devices": devices, "slot_seconds": 10, "slots": slots}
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
}
