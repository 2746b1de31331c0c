"""The native format of the KTH Walkers traces, which is streamed and so may be of any size."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from flocklet.mobility.formats import motion
from flocklet.mobility.formats.events import DeviceStates, Events, match_events
from flocklet.mobility.formats.tokens import read_tokens
from flocklet.mobility.legs import Legs
from flocklet.mobility.recording import Recording
from flocklet.mobility.settings import ReadingSettings
from flocklet.runtime.errors import InputError

FORMS = {
    "TIME create ID X Y Z": motion.ENTER,
    # The arrival time is used and the speed ignored, because the files round the speed.
    "TIME setdest ID X Y Z UNUSED PACE": motion.HEAD_UNTIL,
    "TIME destroy ID": motion.LEAVE,
}
ADVICE = (
    "A KTH line is 'TIME create ID X Y Z', 'TIME setdest ID X Y Z SPEED ARRIVAL_TIME' or "
    "'TIME destroy ID', with a whole number for ID. Correct or remove it."
)


@dataclass(frozen=True)
class _Stream:
    path: Path

    def __iter__(self) -> Iterator[Legs]:
        movers, latest = DeviceStates(self.path), -np.inf
        for tokens in read_tokens(self.path):
            events, matched = match_events(tokens, FORMS)
            tokens.require(matched, ADVICE)
            times, arrivals = events.numbers[motion.TIME], events.numbers[motion.PACE]
            tokens.require(~(arrivals < times), "ARRIVAL_TIME is before TIME. Correct the times.")
            latest = max(latest, times.max())
            yield movers.play(events)
        if not len(movers.ids):
            raise InputError(f"{self.path}: the file has no events. Give a trace with walkers.")
        ids, arrivals = movers.remaining()
        yield movers.play(Events.of_kind(motion.LEAVE, ids, arrivals.max(initial=latest)))


def read(path: Path, settings: ReadingSettings) -> Recording:
    """Open the trace. A walker that is never destroyed stays until the trace ends."""
    return Recording(str(path), _Stream(path.absolute()))
