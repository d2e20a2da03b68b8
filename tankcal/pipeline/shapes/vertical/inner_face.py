"""The measured shell and bottom joined into one closed surface, with a level lid where the shell ends."""

import math

import numpy as np

from tankcal.model.capacity import LAYER_M, Capacity
from tankcal.model.polyhedron import Polyhedron
from tankcal.pipeline.shapes.vertical.bottom import Bottom, bottom_sheet
from tankcal.pipeline.shapes.vertical.locating import TankLocation
from tankcal.pipeline.shapes.vertical.shell import Shell

_RINGS, _SPOKES = 200, 360  # the spokes are the bottom's
_SECTION_TERMS = ("cylinder", "shell_deviations", "paint", "plate", "fill_bulge")


def inner_face(location: TankLocation, shell: Shell, bottom: Bottom | None, capacity: Capacity) -> Polyhedron:
    """Each ring has the area that the table has at its level. A bottom that was not measured is level."""
    floor = bottom_sheet(location, bottom).places.swapaxes(0, 1) if bottom else np.empty((0, _SPOKES, 3))
    foot = 1.5 * floor[-1, :, 2] - 0.5 * floor[-2, :, 2] if bottom else np.zeros(_SPOKES)
    heights = np.linspace(foot.min(), max(location.top, capacity.top_mm / 1000), _RINGS)
    angle = (np.arange(_SPOKES) + 0.5) * math.tau / _SPOKES
    rows = np.abs(shell.height - heights[:, None]).argmin(axis=1)
    radii = np.array([np.interp(angle, shell.angle, shell.deviation[:, row], period=math.tau) for row in rows])
    radii += shell.cylinder.radius

    section = sum(capacity.terms.get(name, 0.0) for name in _SECTION_TERMS) / LAYER_M
    inset = shell.radius_at(capacity.middles_mm) - np.sqrt(np.divide(section, math.pi))
    stretch_mm = 1000 * (heights[:, None] + (heights[1] - heights[0]) * np.linspace(-0.48, 0.48, 25))
    areas = math.pi * ((shell.radius_at(stretch_mm) - np.interp(stretch_mm, capacity.middles_mm, inset)) ** 2).mean(1)
    radii *= np.sqrt(areas / ((radii * np.roll(radii, 1, axis=1)).sum(1) * math.sin(math.tau / _SPOKES) / 2))[:, None]

    cylinder, z = shell.cylinder, np.maximum(heights[:, None], foot)
    axis = complex(cylinder.x, cylinder.y) + complex(cylinder.tilt_x, cylinder.tilt_y) * z
    plan = axis + radii * np.exp(1j * (location.heading + angle))
    return Polyhedron.of_rings(np.concatenate([floor, np.stack([plan.real, plan.imag, z], axis=-1)]))
