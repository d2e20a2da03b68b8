"""The large forms that a surface may take, and their likely sizes. They carry it across wide gaps."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from tankcal.model.arrays import Floats

SEAM_STEP_M = 0.004  # the likely step in radius from one course to the next: about a thin plate
_FURTHEST = 1.2  # in half spans: a form is not carried further than this from the middle of what was seen


@dataclass(frozen=True)
class Trend:
    """`at(u, v)` is the design matrix (n, m), and `sizes` are the likely amplitudes of its columns in metres."""

    at: Callable[[Floats, Floats], Floats]
    sizes: Floats


def harmonics(angle: Floats, count: int) -> list[Floats]:
    """The cosine and the sine of the angle, of twice the angle, and so on."""
    waves = [np.exp(1j * angle)]
    while len(waves) < count:
        waves.append(waves[-1] * waves[0])
    return [part for wave in waves for part in (wave.real, wave.imag)]


def seam_steps(along: Floats, seams: Iterable[float], ramp: float) -> list[Floats]:
    """A unit step at each seam, `ramp` wide."""
    return [np.clip((along - seam) / ramp, -0.5, 0.5) for seam in seams]


def across_span(along: Floats, start: float, end: float) -> Floats:
    """From −1 at the start to 1 at the end."""
    return np.clip((along - (start + end) / 2) / ((end - start) / 2), -_FURTHEST, _FURTHEST)
