"""The usual baselines, slowly and from their definitions."""

from math import dist

from tests.reference.rules import follow, force, near


def dmcp_exclusive(me, known, neighbours, served, grid):
    theirs = {device.id for device in known if served.get(device.id, -1) not in (-1, me.id)}
    pulling = [d for d in known if d.id not in theirs and near(d.cell, me.cell, 1.5 * me.radius)]
    return follow(me.cell, force(me.cell, pulling), grid, me.max_step, me.max_step)


def lloyd(me, known, neighbours, served, grid):
    mine = [
        device
        for device in known
        if near(device.cell, me.cell, me.radius)
        and all(dist(device.cell, me.cell) <= dist(device.cell, n.cell) for n in neighbours)
    ]
    return follow(me.cell, force(me.cell, mine), grid, me.max_step, me.max_step)


def virtual_force_tip(me, known, neighbours):
    """The point that the forces lead to, before it is cut to the grid and the step."""
    pull = force(me.cell, [d for d in known if near(d.cell, me.cell, 1.25 * me.radius)])
    tip = [a + float(b) for a, b in zip(me.cell, pull or (0, 0, 0), strict=True)]
    for other in neighbours:
        gap = dist(me.cell, other.cell)
        push = 0.5 * max(me.radius + other.radius - gap, 0) / gap
        tip = [t + push * (a - b) for t, a, b in zip(tip, me.cell, other.cell, strict=True)]
    return tip


def kmeans_centres(points, centres, rounds=10):
    for _ in range(rounds):
        owners = [min(range(len(centres)), key=lambda n: dist(p, centres[n])) for p in points]
        gaps = [dist(point, centres[owner]) for point, owner in zip(points, owners, strict=True)]
        worst = iter(sorted((n for n in range(len(points)) if gaps[n]), key=lambda n: -gaps[n]))
        centres = list(centres)
        for number in range(len(centres)):
            own = [p for p, owner in zip(points, owners, strict=True) if owner == number]
            if own:
                centres[number] = tuple(sum(axis) / len(own) for axis in zip(*own, strict=True))
            elif (spare := next(worst, None)) is not None:
                centres[number] = points[spare]
    return centres


def greedy_sites(devices, most, radius, capacity):
    left, sites, cells = list(devices), [], sorted({device.cell for device in devices})
    while left and len(sites) < most:
        site = max(cells, key=lambda cell: sum(near(d.cell, cell, radius) for d in left))
        sites.append(site)
        load = 0
        for device in sorted(left, key=lambda d: round(dist(d.cell, site) ** 2)):
            load += device.demand
            if not near(device.cell, site, radius) or load > capacity:
                break
            left.remove(device)
    return sites
