"""Courses of plate, and the ways in which a real shell departs from a cylinder."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tankcal.kernels.raycast import PROFILE_STEP_M
from tankcal.model.arrays import Floats
from tankcal.simulation.options import Options
from tankcal.simulation.vessel import ANGLES

PAINT_M = 0.0003
_LAP_M = 0.03
_WAVE_STEP_M = 0.04


@dataclass(frozen=True)
class Plating:
    """One value for each course, in metres along the shell."""

    tops: Floats  # the seams as seen from inside
    thickness: Floats
    laps: Floats  # at the top; positive where the next course lies outside this one
    misfits: Floats  # how much wider than meant the course was rolled
    barrels: Floats  # how far the middle of the course stands out beyond its seams

    @property
    def along(self) -> Floats:
        """Where a profile is tabulated."""
        return np.linspace(0, self.tops[-1], round(self.tops[-1] / PROFILE_STEP_M) + 1)

    def seen(self, values: Floats, *, outside: bool = False) -> Floats:
        """Along the shell, the value of the course that is seen there."""
        seams = self.tops - self.laps if outside else self.tops
        return values[np.searchsorted(seams[:-1], self.along)]

    def profile(self, radius: float, *, outside: bool = False) -> Floats:
        """The inner radius of the course that is seen. Each lap moves it by the inner plate's thickness."""
        steps = np.sign(self.laps[:-1]) * np.where(self.laps[:-1] > 0, self.thickness[:-1], self.thickness[1:])
        share = np.interp(self.along, [0, *self.tops], np.arange(len(self.tops) + 1)) % 1
        barrel = self.seen(self.barrels) * np.sin(math.pi * share)
        return radius + self.seen(np.append(0, np.cumsum(steps)) + self.misfits, outside=outside) + barrel


class Dent(NamedTuple):
    angle: float
    along: float
    outward_mm: float
    sd_m: float  # of its bell shape


class Waviness(NamedTuple):
    """How a kind of shell departs from a cylinder."""

    ovality_m: float
    decay: float  # the power of their order by which the higher harmonics fall off
    dents: range  # how many there may be
    dent_growth: tuple[float, float]  # the powers of the shell's size by which their width and their depth grow


def plating(options: Options, joints: str, tops: Floats, thickness: Floats, radius: float) -> Plating:
    count = len(tops)
    signs = {"butt": np.zeros(count), "telescopic": -np.ones(count), "alternating": (-1.0) ** np.arange(count)}[joints]
    signs[-1] = 0
    barrels = options.random("barrels").uniform(0.2, 1, count) * min(0.003, 2.5e-4 * radius) * options.roughness
    misfits = options.random("misfits").uniform(-1, 1, count) * min(0.002, 2.5e-4 * radius) * options.roughness
    return Plating(tops, thickness, signs * _LAP_M, misfits * (joints == "butt"), barrels)


def random_field(random: np.random.Generator, first: Floats, second: Floats) -> Floats:
    """A sum of waves with an rms of 1, from each wave's phase along two axes: (nodes, waves) for each axis."""
    first = first + random.uniform(0, math.tau, first.shape[1])
    return (np.cos(first) @ np.cos(second).T - np.sin(first) @ np.sin(second).T) * math.sqrt(2 / first.shape[1])


def shell_waves(options: Options, radius: float, length: float, waviness: Waviness) -> tuple[Floats, list[Dent]]:
    """Ovality and higher harmonics that change along the shell, short waves, and dents; and a list of the dents."""
    random = options.random("waves")
    along = np.linspace(0, length, math.ceil(length / _WAVE_STEP_M) + 1)
    size = min(max(radius / 10, 0.3), 1.5)
    waves = np.zeros((len(ANGLES), len(along)))
    for order in range(2, 9):
        for share in (along / length, 0.6 * (1 - along / length), 0.4 * np.sin(math.pi * along / length)):
            amplitude = waviness.ovality_m * random.uniform(0.4, 1) * (2 / order) ** waviness.decay
            waves += amplitude * np.outer(np.cos(order * ANGLES + random.uniform(0, math.tau)), share)
    wavenumber, direction = math.tau / (random.uniform(2, 7, 40) * math.sqrt(size)), random.uniform(0, math.pi, 40)
    orders = np.rint(wavenumber * np.cos(direction) * radius)
    phases = np.outer(ANGLES, orders), np.outer(along, wavenumber * np.sin(direction))
    waves += 0.0012 * size * random_field(random, *phases)
    dents = []
    for _ in range(random.integers(waviness.dents.start, waviness.dents.stop)):
        angle, place = random.uniform(-math.pi, math.pi), random.uniform(0.15, 0.85) * length
        width = random.uniform(0.5, 0.9) * size ** waviness.dent_growth[0]
        depth = random.choice([-1, -1, 1]) * random.uniform(0.012, 0.035) * size ** waviness.dent_growth[1]
        across = 2 * radius * np.sin((ANGLES - angle) / 2)
        waves += depth * np.outer(np.exp(-0.5 * (across / width) ** 2), np.exp(-0.5 * ((along - place) / width) ** 2))
        dents.append(Dent(angle, place, 1000 * depth * options.roughness, width))
    return waves * options.roughness, dents if options.roughness else []
