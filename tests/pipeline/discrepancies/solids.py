"""Known solids in the plain tank. Each is a function that gives the distance to it, and rays are marched up to them."""

import numpy as np

from tests.pipeline.discrepancies.cast_tank import STATION, ranges, rays, returns


def pipe(start, end, diameter):
    start, end = np.array(start, float), np.array(end, float)
    length = np.linalg.norm(end - start)

    def distance(points):
        offset = points - (start + end) / 2
        along = offset @ (end - start) / length
        aside = np.sqrt(np.maximum((offset**2).sum(axis=1) - along**2, 0))
        return np.maximum(aside - diameter / 2, np.abs(along) - length / 2)

    return distance


def hoop(centre, radius, diameter, side=0):
    """A level circle of pipe; or its half towards +x or −x."""

    def distance(points):
        x, y, z = (points - centre).T
        return np.maximum(np.hypot(np.hypot(x, y) - radius, z) - diameter / 2, -side * x if side else -np.inf)

    return distance


def annulus(inner, outer, low, top):
    def distance(points):
        out, z = np.hypot(points[:, 0], points[:, 1]), points[:, 2]
        return np.max([inner - out, out - outer, low - z, z - top], axis=0)

    return distance


def box(low, high):
    return lambda points: np.maximum(low - points, points - high).max(axis=1)


def ladder(x, y, height):
    rails = [pipe((x, y + side, 0), (x, y + side, height), 0.05) for side in (-0.22, 0.22)]
    return [*rails, *(pipe((x, y - 0.22, z), (x, y + 0.22, z), 0.025) for z in np.arange(0.3, height, 0.3))]


def scanned(*solids, count=120_000, false_share=0.003):
    """Some of the ranges fall short, anywhere along their rays."""
    ray = rays(count)
    run = ranges(ray)
    for solid in solids:
        going, reached = np.arange(count), np.zeros(count)
        for _ in range(80):
            step = solid(STATION + ray[going] * reached[going, None])
            reached[going] += step
            hit = going[step < 2e-4]
            run[hit] = np.minimum(run[hit], reached[hit])
            going = going[(step >= 2e-4) & (reached[going] < run[going])]
    random = np.random.default_rng(3)
    return returns(ray, np.where(random.random(count) < false_share, run * random.uniform(0.05, 1, count), run))
