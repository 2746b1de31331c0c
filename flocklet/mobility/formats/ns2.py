"""ns-2 movement files, as ``setdest``, BonnMotion and SUMO's trace exporter write them."""

from pathlib import Path

import numpy as np

from flocklet.mobility.formats import motion
from flocklet.mobility.formats.events import DeviceStates, Events, match_events
from flocklet.mobility.formats.tokens import BLANKS, Tokens, read_tokens
from flocklet.mobility.recording import Recording
from flocklet.mobility.settings import LATEST, ReadingSettings
from flocklet.runtime.arrays import Bools, Floats, Ints
from flocklet.runtime.errors import InputError

TCL_BLANKS = BLANKS + b'"();\\'
FORMS = {
    "$ns_ at TIME $node_ ID setdest X Y PACE": motion.HEAD_AT_SPEED,
    "$ns_ at TIME $node_ ID setdest X Y Z PACE": motion.HEAD_AT_SPEED,
    **{f"$ns_ at TIME $node_ ID set {axis}_ {axis}": motion.JUMP for axis in "XYZ"},
    **{f"$node_ ID set {axis}_ {axis}": motion.ENTER for axis in "XYZ"},
}
ADVICE = (
    "An ns-2 line is '$node_(ID) set X_ METRES' or "
    "'$ns_ at TIME \"$node_(ID) setdest X Y SPEED\"'. Correct it, or put # before it."
)
IDLE_SHARE = 0.1
"""A node that has no order for this share of the trace, at its start or end, may be absent."""
COME_AND_GO = "If they come and go, use --set trace.lifetime=span."


def read(path: Path, settings: ReadingSettings) -> Recording:
    """Read the trace. A `setdest` interrupts the leg under way, and so does a timed `set`."""
    blocks = [_read_events(tokens) for tokens in read_tokens(path, TCL_BLANKS)]
    if not any(len(block.ids) for block in blocks):
        raise InputError(f"{path}: the file has no nodes. Give a trace with '$node_' lines.")
    events = Events.join(blocks)
    placing = events.kinds == motion.ENTER
    orders = events[~placing]
    _check_heights(path, events[placing], orders)
    orders = orders[orders.numbers[motion.TIME].argsort(kind="stable")]
    whole = settings.lifetime != "span"
    if whole:
        ids = np.unique(events.ids)
        entries = Events.of_kind(motion.ENTER, ids, 0.0)
    else:
        ids, first = np.unique(orders.ids, return_index=True)
        entries = Events.of_kind(motion.ENTER, ids, orders.numbers[motion.TIME, first])
    if not len(ids):
        raise InputError(f"{path}: no node ever moves. Use --set trace.lifetime=whole.")
    entries.numbers[motion.X : motion.PACE] = _first_positions(path, events[placing], ids)
    movers = DeviceStates(path)
    legs = movers.play(Events.join([entries, orders]))
    ids, ends = movers.remaining()
    if ends.max() > LATEST:
        raise InputError(f"{path}: node {ids[ends.argmax()]} never arrives. Raise its last speed.")
    last_legs = movers.play(Events.of_kind(motion.LEAVE, ids, ends.max() if whole else ends))
    return Recording(
        str(path), (legs, last_legs), lasting=whole, notes=_notes(orders, ends, settings)
    )


def _notes(orders: Events, ends: Floats, settings: ReadingSettings) -> tuple[str, ...]:
    """Point out nodes that stand still, where the file's writer may have meant something else."""
    speeds = orders.numbers[motion.PACE, orders.kinds == motion.HEAD_AT_SPEED]
    if len(speeds) == len(orders.ids) > 0 and not speeds.any():
        return ("Every setdest has speed 0, so no node moves. Export the trace with its speeds.",)
    if settings.lifetime is not None or not len(orders.ids):
        return ()
    begins = orders.numbers[motion.TIME, np.unique(orders.ids, return_index=True)[1]]
    idle = {
        "start late": np.median(begins) - begins.min() > IDLE_SHARE * (ends.max() - begins.min()),
        "stop early": np.median(ends) < (1 - IDLE_SHARE) * ends.max(),
    }
    what = " and ".join(words for words, applies in idle.items() if applies)
    return (f"Many nodes {what}, and are taken to stand there. {COME_AND_GO}",) if what else ()


def _read_events(tokens: Tokens) -> Events:
    events, matched = match_events(tokens, FORMS)
    tokens.require(matched | _about_routing(tokens), ADVICE)
    negative = (events.numbers[motion.TIME] < 0) | (events.numbers[motion.PACE] < 0)
    tokens.require(~negative, "A time or a speed cannot be negative. Correct it.")
    return events[matched]


def _about_routing(tokens: Tokens) -> Bools:
    """Tell which rows are commands to ``$god_``, ns-2's table of hop counts, and move no node."""
    found = np.zeros(len(tokens.first), np.bool_)
    for place, word in ((0, "$god_"), (1, "god_"), (3, "$god_")):
        rows = np.flatnonzero(tokens.length > place)
        found[rows] |= tokens.has_word(tokens.first[rows] + place, word)
    return found


def _check_heights(path: Path, placings: Events, orders: Events) -> None:
    """Tell BonnMotion's 3D `setdest` from that of its disaster model, which ends in a status."""
    with_height = placings.ids[~np.isnan(placings.numbers[motion.Z])]
    four_numbers = (orders.kinds == motion.HEAD_AT_SPEED) & ~np.isnan(orders.numbers[motion.Z])
    if (unclear := four_numbers & ~np.isin(orders.ids, with_height)).any():
        raise InputError(
            f"{path}, line {orders.lines[unclear.argmax()]}: this setdest has four numbers, but "
            "its node has no 'set Z_'. Add that if they are X Y Z SPEED, or keep only X Y SPEED."
        )


def _first_positions(path: Path, placings: Events, ids: Ints) -> Floats:
    """Return (3, nodes) metres. As in Tcl, the last `set` of a coordinate holds."""
    positions = np.zeros((3, len(ids)))
    for axis, name in enumerate("XYZ"):
        values = placings.numbers[motion.X + axis]
        given = ~np.isnan(values)
        known = dict(zip(placings.ids[given].tolist(), values[given].tolist(), strict=True))
        for column, node in enumerate(ids.tolist()):
            if node not in known and name != "Z":
                raise InputError(
                    f"{path}: node {node} has no first position. "
                    f"Add the line '$node_({node}) set {name}_ METRES'."
                )
            positions[axis, column] = known.get(node, 0.0)
    return positions
