"""Every metric from its definition, over a list of `Slot`s. One that is undefined is NaN."""

from itertools import combinations, groupby, pairwise
from math import ceil, dist, isnan, nan
from statistics import fmean

import networkx as nx

from tests.reference.rules import linked, near


def jain(values):
    return sum(values) ** 2 / (len(values) * sum(v * v for v in values)) if any(values) else nan


def shares(services):
    """Slots served ÷ slots present, for each device. A service maps devices to cloudlets."""
    return [
        fmean(served[device] != -1 for served in services if device in served)
        for device in set().union(*services)
    ]


def service_of_last(services):
    """The figures of the last of `services` that concern the devices."""
    earlier, before, now = [{}, {}, *services][-3:]
    served = [device for device in now if now[device] != -1]
    switched = [device for device in served if before.get(device, -1) not in (-1, now[device])]
    return {
        "slot": len(services) - 1,
        "present": len(now),
        "served": len(served),
        "coverage": len(served) / len(now) if now else nan,
        "switches": len(switched),
        "returns": sum(earlier.get(device) == now[device] for device in switched),
        "jain": jain(shares(services)),
    }


def longest_outage(services):
    return max(
        (
            len(list(stretch))
            for device in set().union(*services)
            for cloudlet, stretch in groupby(served.get(device) for served in services)
            if cloudlet == -1
        ),
        default=0,
    )


def loads(slot):
    return [
        sum(device.demand for device in slot.devices if slot.served[device.id] == cloudlet.id)
        for cloudlet in slot.cloudlets
    ]


def fleet_figures(before, slot):
    flying = [each for each in slot.cloudlets if each.active]
    network = nx.Graph()
    network.add_nodes_from(each.id for each in flying)
    network.add_edges_from((a.id, b.id) for a, b in combinations(flying, 2) if linked(a, b))
    components, load = list(nx.connected_components(network)), loads(slot)
    moves = list(zip(before.cloudlets, slot.cloudlets, strict=True))
    return {
        "distance": sum(dist(old.cell, new.cell) for old, new in moves),
        "overspeed_moves": sum(not near(old.cell, new.cell, new.max_step) for old, new in moves),
        "messages": slot.messages,
        "message_bytes": slot.message_bytes,
        "energy_joules": slot.joules,
        "active": len(flying),
        "collisions": len(flying) - len({each.cell for each in flying}),
        "components": len(components),
        "connectivity": max(map(len, components)) / len(flying) if flying else nan,
        "load_balance": jain([load[each.id] / each.capacity for each in flying]),
    }


def slots_table(history):
    services = [slot.served for slot in history]
    rows = [
        service_of_last(services[: number + 1]) | fleet_figures(before, slot)
        for number, (before, slot) in enumerate(pairwise([history[0], *history]))
    ]
    return {name: [row[name] for row in rows] for name in rows[0]}


def causes(history):
    """The measures that need to know who could have connected."""
    rows = []
    for before, slot in pairwise([None, *history]):
        for rank, device in enumerate(slot.devices):
            able = {
                c.id for c in slot.cloudlets if c.active and near(c.cell, device.cell, c.radius)
            }
            old, new = before.served.get(device.id, -1) if before else -1, slot.served[device.id]
            fifth = ceil(len(slot.devices) / 5)
            ends = rank < fifth, rank >= len(slot.devices) - fifth
            rows.append((able, old, new, ends))
    first, last = (
        _mean([new != -1 for able, _, new, ends in rows if able and ends[end]]) for end in (0, 1)
    )
    return {
        "unserved_out_of_range": _mean([not able for able, *_ in rows]),
        "unserved_full": _mean([bool(able) and new == -1 for able, _, new, _ in rows]),
        "forced_switches": _mean(
            [old not in able for able, old, new, _ in rows if -1 != old != new != -1]
        ),
        "order_effect": first - last,
    }


def summary(history, slot_seconds):
    table, services = slots_table(history), [slot.served for slot in history]
    served = sum(table["served"])
    totals = ["distance", "collisions", "overspeed_moves", "energy_joules"]
    return {
        **{name: sum(table[name]) for name in (*totals, "messages", "message_bytes")},
        **{name: _mean(table[name]) for name in ("coverage", "load_balance", "connectivity")},
        "switching_rate": sum(table["switches"]) / served if served else 0,
        "return_rate": sum(table["returns"]) / served if served else 0,
        "jain": jain(shares(services)),
        "never_served": fmean(share == 0 for share in shares(services)),
        "worst_tenth": fmean(sorted(shares(services))[: ceil(len(shares(services)) / 10)]),
        "switches_per_minute": sum(table["switches"]) / (served * slot_seconds / 60)
        if served
        else 0,
        **causes(history),
        "longest_outage": longest_outage(services),
    }


def _mean(values):
    defined = [value for value in values if not isnan(value)]
    return fmean(defined) if defined else nan
