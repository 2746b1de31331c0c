"""Each slot's devices, prepared on a second thread where that pays."""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor

from flocklet.runtime.arrays import Floats
from flocklet.simulation.world import World
from flocklet.world.records import Records
from flocklet.world.spatial_index import Index, build_index

_SLOTS_AHEAD = 2


class PrefetchedCrowd:
    """The crowd moves whatever the fleet does, so later slots can be prepared early."""

    def __init__(self, world: World, threaded: bool) -> None:
        self._slots = ((xyz, devices, build_index(devices)) for xyz, devices in world.devices())
        self._thread = ThreadPoolExecutor(1, "flocklet-crowd") if threaded else None
        self._coming: deque[Future[tuple[Floats, Records, Index]]] = deque()

    def next_slot(self) -> tuple[Floats, Records, Index]:
        """Return the positions in metres, the devices, and their index."""
        return self._coming.popleft().result() if self._coming else next(self._slots)

    def work_ahead(self) -> None:
        """Start on the coming slots. Call it when squads have stopped competing for the cores."""
        while self._thread and len(self._coming) < _SLOTS_AHEAD:
            self._coming.append(self._thread.submit(self._slots.__next__))

    def close(self) -> None:
        """End the thread."""
        if self._thread:
            self._thread.shutdown(cancel_futures=True)
