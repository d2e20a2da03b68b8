"""Simulated Gama files, solved by numerical derivatives and dense algebra with none of the product's code."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, solve_triangular

COMPASS = {"n": (0, 1, 0), "s": (0, -1, 0), "e": (1, 0, 0), "w": (-1, 0, 0)}
AXES = ("ne", "sw", "es", "wn", "en", "nw", "se", "ws")
ANGULAR = ("direction", "angle", "azimuth", "z-angle")
CC, ARCSEC = math.pi / 2e6, math.pi / 648_000


def document(body, network='axes-xy="en"', defaults="", parameters=""):
    return (
        f'<?xml version="1.0" ?>\n<gama-local>\n<network {network}>\n<parameters {parameters}/>\n'
        f"<points-observations {defaults}>\n{body}\n</points-observations>\n</network>\n</gama-local>\n"
    )


class Reading(NamedTuple):
    tag: str
    start: str
    end: str
    back: str = ""
    axis: int = 0


class Site:
    """Points in the file's axes, and noisy readings between them in the file's own conventions."""

    def __init__(self, seed, axes="en", clockwise=True, degrees=False, count=5):
        self.rng, self.axes, self.clockwise, self.degrees = np.random.default_rng(seed), axes, clockwise, degrees
        ways = np.arange(count) * math.tau / count + self.rng.uniform(0, 0.5, count)
        reach = self.rng.uniform(80, 200, count)
        table = np.column_stack([reach * np.cos(ways), reach * np.sin(ways), self.rng.uniform(-20, 20, count)])
        self.truth = {f"P{n}": row + np.array([3000, -1000, 200]) for n, row in enumerate(table)}
        self.zeros = {name: self.rng.uniform(0, math.tau) for name in self.truth}
        self.groups = []

    def reads(self, reading, points, zeros):
        def bearing(end):
            x, y, _ = points[end] - points[reading.start]
            east, north, _ = x * np.array(COMPASS[self.axes[0]]) + y * np.array(COMPASS[self.axes[1]])
            return math.atan2(east if self.clockwise else -east, north)

        if reading.tag == "point":
            return points[reading.end][reading.axis]
        step = points[reading.end] - points[reading.start]
        sight = step + np.array([0, 0, 1.2 - 1.6])
        return {
            "direction": lambda: bearing(reading.end) - zeros[reading.start],
            "angle": lambda: bearing(reading.end) - bearing(reading.back),
            "azimuth": lambda: bearing(reading.end),
            "z-angle": lambda: math.acos(sight[2] / math.hypot(*sight)),
            "s-distance": lambda: math.hypot(*sight),
            "distance": lambda: math.hypot(*step[:2]),
            "dh": lambda: step[2],
            "vec": lambda: step[reading.axis],
        }[reading.tag]()

    def observe(self, tag, readings, band=None):
        """With a band, the group has a covariance matrix; without, each reading has its stdev."""
        units = np.array([(ARCSEC if self.degrees else CC) if each.tag in ANGULAR else 1e-3 for each in readings])
        root = np.diag(self.rng.uniform(2, 5, len(units)))
        for offset in range(1, (band or 0) + 1):
            root += np.diag(self.rng.uniform(-1.5, 1.5, len(units) - offset), -offset)
        noise = units * (root @ self.rng.normal(size=len(units)))
        values = np.array([self.reads(each, self.truth, self.zeros) for each in readings]) + noise
        self.groups.append((tag, readings, values, root, units, band))

    def sight_all(self, *tags, band=None):
        names = list(self.truth)
        for start in names:
            others = [name for name in names if name != start]
            readings = [Reading(tag, start, end, others[n - 1]) for tag in tags for n, end in enumerate(others)]
            self.observe("obs", [each for each in readings if each.tag != "angle" or each.end != others[0]], band)
        return self

    def _value(self, tag, value):
        if tag not in ANGULAR:
            return f"{value:.9f}"
        if not self.degrees:
            return f"{value % math.tau / math.pi * 200:.10f}"
        minutes, seconds = divmod(value % math.tau / ARCSEC, 60)
        return f"{minutes // 60:.0f}-{minutes % 60:02.0f}-{seconds:09.6f}"

    def _lines(self, tag, readings, values, root, _, band):
        yield f'<obs from="{readings[0].start}" from_dh="1.6">' if tag == "obs" else f"<{tag}>"
        for n, each in enumerate(readings):
            if each.tag in ("vec", "point") and not each.axis:
                ends = f'from="{each.start}" to="{each.end}"' if each.start else f'id="{each.end}"'
                parts = (f'{"d" * bool(each.start)}{key}="{values[n + k]:.9f}"' for k, key in enumerate("xyz"))
                yield f"<{each.tag} {ends} {' '.join(parts)}/>"
            elif each.tag not in ("vec", "point"):
                ends = f'bs="{each.back}" fs="{each.end}"' if each.tag == "angle" else f'to="{each.end}"'
                ends += {"dh": f' from="{each.start}"', "angle": ""}.get(each.tag, ' to_dh="1.2"')
                stdev = f'stdev="{root[n, n]}"' * (band is None)
                yield f'<{each.tag} {ends} val="{self._value(each.tag, values[n])}" {stdev}/>'
        if band is not None:
            rows = (" ".join(map(str, row[n : n + band + 1])) for n, row in enumerate(root @ root.T))
            yield from (f'<cov-mat dim="{len(root)}" band="{band}">', *rows, "</cov-mat>")
        yield f"</{tag}>"

    def text(self, roles, given):
        """`roles` holds each point's fix or adj attribute, and `given` the coordinates that the file states."""
        lines = []
        for name in self.truth:
            place = " ".join(f'{key}="{value}"' for key, value in zip("xyz", given.get(name, ()), strict=False))
            lines.append(f'<point id="{name}" {place} {roles[name]}/>')
        lines += [line for group in self.groups for line in self._lines(*group)]
        sense = "left-handed" if self.clockwise else "right-handed"
        return document("\n".join(lines), f'axes-xy="{self.axes}" angles="{sense}"')

    def solved(self, fixed=()):
        """The points, the weighted sum of squares, and the points' cofactor matrix in m²."""
        free = [name for name in self.truth if name not in fixed]
        readings = [each for group in self.groups for each in group[1]]
        values = np.concatenate([group[2] for group in self.groups])
        root = block_diag(*(group[4][:, None] * group[3] for group in self.groups))
        angular = np.array([each.tag in ANGULAR for each in readings])

        def unpacked(changes):
            shifts, turns = changes[: 3 * len(free)].reshape(-1, 3), changes[3 * len(free) :]
            points = self.truth | {name: self.truth[name] + shift for name, shift in zip(free, shifts, strict=True)}
            return points, {name: zero + turn for (name, zero), turn in zip(self.zeros.items(), turns, strict=True)}

        def misfit(changes):
            points, zeros = unpacked(changes)
            errors = np.array([self.reads(each, points, zeros) for each in readings]) - values
            errors = np.where(angular, (errors + math.pi) % math.tau - math.pi, errors)
            return solve_triangular(root, errors, lower=True)

        def slopes(changes):
            steps = 1e-4 * np.eye(len(changes))
            return np.column_stack([(misfit(changes + step) - misfit(changes - step)) / 2e-4 for step in steps])

        changes = np.zeros(3 * len(free) + len(self.zeros))
        inverse = np.linalg.pinv(slopes(changes), rcond=1e-9)
        for _ in range(4):
            changes -= inverse @ misfit(changes)
        return unpacked(changes)[0], np.sum(misfit(changes) ** 2), inverse @ inverse.T


def everything(seed, **conventions):
    """A network with each of Gama's kinds of observation, some of them correlated."""
    site = Site(seed, **conventions, count=4)
    site.sight_all("direction", "s-distance", "z-angle", band=2).sight_all("angle", "distance", "azimuth")
    site.observe("height-differences", [Reading("dh", f"P{n}", f"P{n + 1}") for n in range(3)], band=1)
    site.observe("vectors", [Reading("vec", "P1", end, axis=k) for end in ("P2", "P3") for k in range(3)], band=5)
    site.observe("coordinates", [Reading("point", "", end, axis=k) for end in ("P1", "P3") for k in range(3)], band=2)
    return site
