"""How errors in measuring a surface reach the volume: the instrument's, the stations', and what was not seen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tankcal.model.arrays import Floats, Ints
from tankcal.model.capacity import Capacity, Influence, stated
from tankcal.model.keys.settings import Uncertainty
from tankcal.model.network import ARCSEC
from tankcal.pipeline.surfaces.estimation import Surface
from tankcal.pipeline.surveying.stations import Stations, independent_rows

_MOST_ROWS = 12  # components kept: the volume responds to only a few
_FACING = math.cos(math.radians(3))  # a steeper surface crosses several steps in a metre
_COMPARED_EVERY = 10  # layers: neighbouring levels err alike


@dataclass(frozen=True)
class Facets:
    """A surface cut into patches, which are grouped into a few bands by the level at which liquid reaches them."""

    points: Floats  # (3, n): where each patch was seen, or the nearest place that was
    normals: Floats  # (3, n): unit vectors out of the liquid
    source: Ints
    area: Floats
    band: Ints
    to_layers: Floats  # (bands, layers): the share of each band's volume error that falls in each layer

    def moved(self, displacement: Floats) -> Floats:
        """The change of each layer's volume when the patches move by `displacement` (3, n)."""
        swept = self.area * (self.normals * displacement).sum(axis=0)
        return np.bincount(self.band, swept, len(self.to_layers)) @ self.to_layers


@dataclass(frozen=True)
class SurfaceSensitivity(Facets):
    """Those of a charted surface, with their places on it."""

    surface: Surface
    u: Floats
    v: Floats


def instrument_influences(surfaces: Sequence[Facets], stations: Stations) -> list[Influence]:
    """Each error moves every measured point in its own way; the part along the normal changes the volume.

    The instrument's own errors are of unit size, until `with_stated_instrument` gives them theirs.
    """
    layers = surfaces[0].to_layers.shape[1]
    constant, scale, angle = np.zeros((3, layers))
    levelling, network = np.zeros((2, layers)), np.zeros((len(stations.errors), layers))
    for patches in surfaces:
        points, place = patches.points, stations.places[patches.source].T
        ray = points - place[:3]
        ray[:2] *= 1 - place[3] / np.maximum(np.hypot(ray[0], ray[1]), 1e-9)
        level = np.maximum(np.hypot(ray[0], ray[1]), 1e-9)
        by_station = _by_station(patches, ray, len(stations.places))
        constant += patches.moved(ray / np.hypot(level, ray[2]))
        constant += stations.per_range_constant.ravel() @ by_station @ patches.to_layers
        scale += patches.moved(ray)
        angle += patches.moved(np.array([-ray[2] * ray[0] / level, -ray[2] * ray[1] / level, level]))
        network += stations.errors.reshape(-1, by_station.shape[0]) @ by_station @ patches.to_layers
        levelling += np.array([patches.moved(np.cross(axis, points, axisb=0).T) for axis in np.eye(3)[:2]])
    if motions := stations.motions:
        by_motion = sum(_by_motion(each, len(stations.places)) @ each.to_layers for each in surfaces)
        constant += motions.per_range_constant.ravel() @ by_motion
        scale += motions.per_range_scale.ravel() @ by_motion
        network += motions.network.reshape(-1, 6 * len(stations.places)) @ by_motion
    influences = [
        Influence("range_constant", "mm", 1.0, constant / 1000),
        Influence("range_scale", "ppm", 1.0, scale * 1e-6),
        Influence("angle", "arcsec", 1.0, angle * ARCSEC),
        Influence("levelling", "arcsec", 1.0, levelling * ARCSEC),
    ]
    if len(stations.errors):
        influences.append(Influence("stations", "1", 1.0, _fewest_rows(network), evaluation="A"))
    if motions and motions.registration.any():
        poses = motions.registration.reshape(len(motions.registration), -1)
        rows = _fewest_rows(independent_rows(poses.T @ poses) @ by_motion)
        influences.append(Influence("registration", "1", 1.0, rows, evaluation="A"))
    if stations.steps.any():
        influences.append(_rounding_influence(surfaces, stations.steps))
    return influences


def _rounding_influence(surfaces: Sequence[Facets], steps: Floats) -> Influence:
    """Rounding averages out on a slanting surface, but moves all of one that faces along an axis by up to half a step.

    There is a row for each of the six ways to face, and one for the datum, whose height is taken from such points.
    """
    largest = float(steps.max())
    rows = np.zeros((7, surfaces[0].to_layers.shape[1]))
    for patches in surfaces:
        for row, way in zip(rows, np.vstack([np.eye(3), -np.eye(3)]), strict=False):
            facing = way @ patches.normals > _FACING
            row += patches.moved(way[:, None] * steps[patches.source].T * facing)
        rows[-1] += patches.moved(np.array([[0.0], [0.0], [steps[:, 2].max()]]))
    standard_mm = 1000 * largest / math.sqrt(12)
    return Influence("rounding", "mm", standard_mm, rows / (1000 * largest), "rectangular", source="measured")


def with_stated_instrument(uncertainty: Uncertainty, room: Capacity) -> Capacity:
    expanded = {
        "range_constant": uncertainty.range_constant_mm,
        "range_scale": uncertainty.range_scale_ppm,
        "angle": uncertainty.angle_arcsec,
        "levelling": uncertainty.levelling_arcsec,
    }
    influences = (
        stated(each.name, each.unit, expanded[each.name], each.sensitivity) if each.name in expanded else each
        for each in room.influences
    )
    return replace(room, influences=tuple(influences))


def sampling_influence(name: str, patches: SurfaceSensitivity) -> Influence:
    """Noise, and the surface between and beyond the points, as rough as it is where it was measured."""
    spline = patches.surface.spline
    weights = np.zeros((patches.u.size, len(patches.to_layers)))
    weights[np.arange(patches.u.size), patches.band] = patches.area
    covariance = spline.covariance_of_sums(patches.u, patches.v, weights)
    freedom = max(patches.surface.measured.w.size - spline.amplitudes.size, 1)
    return Influence(name, "1", 1.0, independent_rows(covariance) @ patches.to_layers, "normal", "A", freedom)


def _by_station(patches: Facets, ray: Floats, count: int) -> Floats:
    """(4 × stations, bands): the volume swept when a station moves by a metre, or turns clockwise by a radian."""
    normals, bands = patches.normals, len(patches.to_layers)
    along = [*normals, normals[0] * ray[1] - normals[1] * ray[0]]
    swept = [np.bincount(patches.source * bands + patches.band, patches.area * each, count * bands) for each in along]
    return np.array(swept, dtype=np.float64).reshape(4, count, bands).transpose(1, 0, 2).reshape(4 * count, bands)


def _by_motion(patches: Facets, count: int) -> Floats:
    """(6 × sources, bands): the volume swept when a source shifts by a metre, or turns about the datum by a radian."""
    bands = len(patches.to_layers)
    swept = np.zeros((count, bands, 6))
    along = np.vstack([patches.normals, np.cross(patches.points, patches.normals, axis=0)])
    np.add.at(swept, (patches.source, patches.band), (patches.area * along).T)
    return swept.transpose(0, 2, 1).reshape(6 * count, bands)


def _fewest_rows(rows: Floats) -> Floats:
    """The same covariance between levels, from its few largest components."""
    summed = np.cumsum(rows, axis=1)[:, ::_COMPARED_EVERY]
    return np.linalg.eigh(summed @ summed.T)[1].T[::-1][:_MOST_ROWS] @ rows
