"""From ``fleet.start`` and ``fleet.start_file`` to a start."""

from flocklet.runtime.errors import InputError, suggest
from flocklet.simulation.deployment.basic import Start, centre_of_gravity, spread
from flocklet.world.crowd import Crowd
from flocklet.world.settings import FleetSettings


def find_start(settings: FleetSettings, crowd: Crowd) -> Start | None:
    """Return the start that the settings name, or None for ``auto``. Raises `InputError`."""
    if settings.start_file is not None or "/" in settings.start:
        from flocklet.simulation.deployment.static_method import static_start

        return static_start(settings, crowd)
    starts = {"auto": None, "spread": spread, "cog": centre_of_gravity}
    if settings.start not in starts:
        advice = suggest(settings.start, [*starts, "cloudlets/search", "cloudlets/acp"])
        raise InputError(f"fleet.start = '{settings.start}' is unknown. {advice}")
    return starts[settings.start]
