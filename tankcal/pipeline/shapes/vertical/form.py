"""What the survey says of the tank's shape: plumb, roundness, dents, settlement and the bottom's bulges.

The limits follow API 653 as secondary sources give it, but for that on dents, which is our own. Each is a setting, and
no conformity is claimed. Places are bearings clockwise from the line from the axis to the datum. Only what was seen is
judged.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tankcal.model.arrays import Flags, Floats, Maps
from tankcal.model.findings import Bound, Check, at_most
from tankcal.model.keys.settings import ShapeLimits
from tankcal.model.messages import Message, joined
from tankcal.model.wall import Wall
from tankcal.pipeline.fitting.robust import robust_least_squares
from tankcal.pipeline.shapes.dents import dent_check, find_dents
from tankcal.pipeline.shapes.drawing import SurfaceMap
from tankcal.pipeline.shapes.vertical.bottom import Bottom
from tankcal.pipeline.shapes.vertical.geometry import BottomBulge, Form, Settlement, ShellDent, bearing_deg
from tankcal.pipeline.shapes.vertical.shell import Shell

_SOURCE = Message("vertical.api-653")
_ROUNDNESS_MM = ((12.0, 13.0), (45.0, 19.0), (75.0, 25.0), (math.inf, 32.0))  # for diameters under so many metres
_EDGE_M = 0.1  # so near the bottom and the top, the shell is not judged
_FOOT_M = 0.3  # roundness is judged this far above the bottom: a foot
_LISTED = 3  # of each kind
_LEAST_LISTED_M = 0.003  # anything shallower is within a plate's own unevenness
_LEAST_STATIONS = 8  # round the shell, for the settlement
_CONE_POINTS = 2000  # spread evenly by area, to which the bottom's cone is fitted
_BULGE_EDGE = 0.1  # of its height: where a bulge ends


def check_form(
    limits: ShapeLimits,
    modulus_gpa: float,
    shell: Shell,
    bottom: Bottom | None,
    wall: Wall | None,
    top_m: float,
    dents: Sequence[ShellDent],
) -> tuple[Form, list[Check]]:
    height = float(wall.top_mm[-1]) / 1000 if wall else top_m
    seen = ~shell.filled & (shell.height > _EDGE_M) & (shell.height < min(height - _EDGE_M, top_m))
    form = Form(dents=list(dents))
    checks = [_plumb(limits, shell, height), *_roundness(limits, shell, wall, seen)]
    checks += [
        dent_check(limits, each.kind, each.depth_mm, _on_shell(each.bearing_deg, each.level_mm)) for each in dents
    ]
    if bottom:
        settlement, settled = _settlement(limits, modulus_gpa, shell, bottom, height)
        form = form.but(settlement=settlement, bottom_bulges=list(_bottom_bulges(bottom)))
        checks += settled
    for bulge in form.bottom_bulges:
        place = Message("vertical.on-bottom", bearing_deg=bulge.bearing_deg, from_axis_mm=bulge.from_axis_mm)
        limit = limits.bottom_bulge_mm_per_m * bulge.radius_mm / 1000
        checks.append(_check(f"bottom-{bulge.kind}", bulge.height_mm, limit, place))
    return form, [replace(check, binding=limits.binding and check.binding, of_tank=True) for check in checks]


def _check(name: str, value_mm: float, limit_mm: float, place: Message, bound: Bound = "at_most") -> Check:
    return replace(at_most(name, value_mm, limit_mm, "mm", source=_SOURCE, place=place), bound=bound)


def _on_shell(bearing: float, level_mm: float) -> Message:
    return Message("vertical.on-shell", bearing_deg=bearing, level_mm=level_mm)


def _plumb(limits: ShapeLimits, shell: Shell, height: float) -> Check:
    place = Message("vertical.towards", bearing_deg=math.degrees(shell.cylinder.tilt_direction(0, 0)))
    limit = min(1000 * height * limits.plumb_share, limits.plumb_mm)
    return _check("out-of-plumb", 1000 * height * shell.cylinder.tilt, limit, place)


def _roundness(limits: ShapeLimits, shell: Shell, wall: Wall | None, seen: Flags) -> Iterator[Check]:
    """The radius about the fitted axis, less its mean at that level: just above the bottom, and in each course."""
    limit = limits.roundness_mm or next(mm for under, mm in _ROUNDNESS_MM if 2 * shell.cylinder.radius < under)
    off = 1000 * (shell.deviation - shell.deviation.mean(axis=0))
    course = wall.course_at(1000 * shell.height) if wall else np.zeros(shell.height.size, np.int64)
    belts = [(Message("vertical.foot"), np.abs(shell.height - _FOOT_M) <= shell.cell_height, limit)]
    belts += [
        (Message("common.course", number=each + 1), course == each, limit * limits.upper_roundness_factor)
        for each in np.unique(course)
    ]
    for name, rows, allowed in belts:
        if (seen & rows).any():
            column, row = np.unravel_index(np.argmax(np.abs(off) * (seen & rows)), off.shape)
            place = joined([name, _on_shell(bearing_deg(shell.angle[column]), 1000 * shell.height[row])])
            yield _check("roundness", off[column, row], allowed, place, "within")


def shell_dents(maps: Maps, radius_mm: float, top_mm: float) -> list[ShellDent]:
    """Up to the table's top."""
    shell = replace(SurfaceMap.stored(maps, "shell", "bearing_deg", "level_mm"), is_wall=True)
    judged = (shell.run_mm > 1000 * _EDGE_M) & (shell.run_mm < top_mm)
    return [
        ShellDent(kind=kind, depth_mm=depth, bearing_deg=angle, level_mm=run, diameter_mm=diameter)
        for kind, depth, angle, run, diameter in find_dents(replace(shell, filled=shell.filled | ~judged), radius_mm)
    ]


def _settlement(
    limits: ShapeLimits, modulus_gpa: float, shell: Shell, bottom: Bottom, height: float
) -> tuple[Settlement, list[Check]]:
    """Fits a + b·cos(θ + c) to the bottom's edge; S = Uᵢ − (Uᵢ₋₁ + Uᵢ₊₁)/2 of what is left may reach 11L²Y/(2EH)."""
    circumference = 2 * math.pi * shell.cylinder.radius
    count = max(_LEAST_STATIONS, math.ceil(1000 * circumference / limits.settlement_spacing_mm))
    bearing = 2 * math.pi * np.arange(count) / count
    edge = -np.arctan2(bottom.y[-1], bottom.x[-1])
    level = 1000 * np.interp(bearing, edge, bottom.height[-1], period=2 * math.pi)
    design = np.column_stack([np.ones(count), np.cos(bearing), np.sin(bearing)])
    fit = np.linalg.lstsq(design, level)[0]
    left = level - design @ fit
    r2 = 1 - float(left @ left) / max(float(np.var(level)) * count, 1e-12)
    out_of_plane = left - (np.roll(left, 1) + np.roll(left, -1)) / 2
    strain = limits.yield_strength_mpa / (1000 * modulus_gpa)
    worst = int(np.abs(out_of_plane).argmax())
    valid = r2 >= limits.settlement_least_r2
    report = Settlement(
        bearing_deg=np.degrees(bearing).tolist(),
        level_mm=level.tolist(),
        out_of_plane_mm=out_of_plane.tolist(),
        mean_mm=float(fit[0]),
        amplitude_mm=math.hypot(fit[1], fit[2]),
        highest_bearing_deg=math.degrees(math.atan2(fit[2], fit[1])) % 360,
        r2=r2,
        cosine_valid=valid,
    )
    limit = 1000 * 11 * (circumference / count) ** 2 * strain / (2 * height)
    place = Message("vertical.bearing", bearing_deg=math.degrees(bearing[worst]))
    check = _check("settlement", out_of_plane[worst], limit, place, "within")
    advice = "" if valid else Message("vertical.foot-not-plane")
    cosine = Check(
        "settlement-cosine", r2, limits.settlement_least_r2, "", valid, _SOURCE, advice=advice, binding=False
    )
    # On a foot that is level, what is left is noise and fits no cosine. It matters only where it might reach the limit.
    return report, [check, cosine] if valid or np.abs(left).max() > limit / 2 else [check]


def _bottom_bulges(bottom: Bottom) -> Iterator[BottomBulge]:
    """The highest humps and deepest hollows over the bottom's cone, each with its inscribed circle's radius."""
    x, y, z, area, gap = (
        values[::2, ::2].ravel() for values in (bottom.x, bottom.y, bottom.height, bottom.area, bottom.gap)
    )
    design = np.column_stack([np.ones_like(x), x, y, np.hypot(x, y)])
    even = np.searchsorted(np.cumsum(area), np.linspace(0, 0.999, _CONE_POINTS) * area.sum())
    start = np.linalg.lstsq(design[even], z[even])[0]
    off = z - design @ robust_least_squares(design[even], z[even], np.full(4, 1e3), start)
    for kind, sign in (("bulge", 1), ("hollow", -1)):
        left = sign * off * (gap <= bottom.spacing)
        for _ in range(_LISTED):
            peak = int(left.argmax())
            if left[peak] < _LEAST_LISTED_M:
                break
            apart: Floats = np.hypot(x - x[peak], y - y[peak])
            radius = float(apart[sign * off < _BULGE_EDGE * left[peak]].min(initial=apart.max()))
            yield BottomBulge(
                kind=kind,
                height_mm=1000 * float(left[peak]),
                radius_mm=1000 * radius,
                bearing_deg=bearing_deg(math.atan2(y[peak], x[peak])),
                from_axis_mm=1000 * math.hypot(x[peak], y[peak]),
            )
            left[apart <= 2 * radius] = 0
