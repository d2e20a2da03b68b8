"""From the elements of a Gama file to a network in our axes and units."""

import math
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from tankcal.io.gama.elements import EXCERPT, KINDS, LARGEST, Element, read_elements
from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError, refusal
from tankcal.model.findings import notice
from tankcal.model.messages import Message
from tankcal.model.network import (
    ARCSEC,
    IN_HEIGHT,
    IN_PLAN,
    Kind,
    Network,
    NetworkPoint,
    Observation,
    Role,
    axes_matrix,
)

MAX_CORRELATED = 3_000
_GON = math.pi / 200
_MM = 1e-3  # the unit of a length's standard deviation
_COMPONENTS: dict[str, tuple[Kind, ...]] = {"vec": ("dx", "dy", "dz"), "point": ("x", "y", "z")}

_SEXAGESIMAL = re.compile(r"([+-]?)([0-9]{1,4})-([0-9]{1,2})-([0-9]{1,2}(?:\.[0-9]*)?)")
_AXES = ("ne", "sw", "es", "wn", "en", "nw", "se", "ws")


class _Reader:
    def __init__(self, network: Element) -> None:
        self.axes = network.choice("axes-xy", _AXES)
        self.sense = 1 if network.choice("angles", ("left-handed", "right-handed")) == "left-handed" else -1
        merged = {key: value for child in network.all("parameters") for key, value in child.attributes.items()}
        self.parameters = replace((network.all("parameters") or [network])[-1], tag="parameters", attributes=merged)
        self.sigma = self.parameters.number("sigma-apr", "10", positive=True)
        self.points: dict[str, NetworkPoint] = {}
        self.roles: tuple[dict[str, Role], dict[str, Role]] = {}, {}  # in plan and in height
        self.sets: list[tuple[list[Observation], Floats | None]] = []

    def point(self, element: Element, *, observed: bool = False) -> None:
        name, (x, y, z) = element.word("id"), (element.optional(key) for key in "xyz")
        if (x is None) != (y is None):
            raise refusal("dumps.gama-half-point", place=element.place, name=name)
        point = self.points.get(name, NetworkPoint())
        if x is not None and y is not None and not (observed and point.x is not None):
            east, north, _ = (axes_matrix(self.axes).T @ (x, y, 0)).tolist()
            point = replace(point, x=east, y=north)
        self.points[name] = point if z is None or (observed and point.z is not None) else replace(point, z=z)
        for key in ("adj", "fix"):
            if not (match := re.fullmatch("(xy|XY)?(z|Z)?", element.attributes.get(key, ""))):
                raise refusal("dumps.gama-role", place=element.place, key=key, word=element.attributes[key][:EXCERPT])
            for roles, letters in zip(self.roles, match.groups(), strict=True):
                if letters:
                    roles[name] = "fixed" if key == "fix" else "constrained" if letters.isupper() else "adjusted"

    def sighting(self, element: Element, group: Element, section: Element) -> tuple[Observation, float]:
        """An observation, and what turns the file's unit of its standard deviation into ours, sign and all."""
        kind, default = KINDS[element.tag]
        start = element.word("from", group.attributes.get("from", ""))
        back, end = (element.word("bs"), element.word("fs")) if kind == "angle" else ("", element.word("to"))
        if len({start, back, end}) < 3:
            raise refusal("dumps.gama-point-twice", place=element.place, tag=element.tag)
        sd, defaults = element.optional("stdev", positive=True), section.attributes.get(default, "").split()
        if kind == "dz":
            value, unit, length = element.number("val"), _MM, element.optional("dist")
            sd = sd or (self.sigma * math.sqrt(length) if length and length > 0 else None)
        elif kind in ("distance", "slope"):
            value, unit = element.number("val", positive=True), _MM
            if not sd and defaults:
                a, b, c, *more = [section.parsed(default, word) for word in defaults + ["0", "1"][len(defaults) - 1 :]]
                if more or abs(c) > 10:
                    raise refusal("dumps.gama-distance-stdev", place=section.place, key=default)
                sd = a + b * (value / 1000) ** c
        else:
            value, unit = _angle(element)
            sd = sd or section.optional(default)
            sign = self.sense if kind != "zenith" else -1 if value % math.tau > math.pi else 1
            value, unit = sign * value % math.tau, sign * unit
        lift = 0.0
        if kind in ("zenith", "slope"):
            height = (element if element.attributes.get("from_dh") else group).optional("from_dh")
            lift = (element.optional("to_dh") or 0.0) - (height or 0.0)
        if not (sd and sd >= 1 / LARGEST) and not group.all("cov-mat"):
            remedy = Message("dumps.gama-add-default", key=default) if default else Message("dumps.gama-add-dist")
            raise refusal("dumps.gama-no-stdev", place=element.place, remedy=remedy, tag=element.tag)
        circle = len(self.sets) if kind == "direction" else -1
        return Observation(kind, start, end, value, (sd or 0.0) * abs(unit), back, circle, lift, element.place), unit

    def components(self, element: Element) -> list[tuple[Observation, float]]:
        """Those of a vector, or of an observed point."""
        vector = element.tag == "vec"
        start, end = (element.word("from"), element.word("to")) if vector else ("", element.word("id"))
        if start == end:
            raise refusal("dumps.gama-point-twice", place=element.place, tag=element.tag)
        lift, components = element.number("to_dh", "0") - element.number("from_dh", "0"), []
        for key, row in zip("xyz", axes_matrix(self.axes), strict=True):
            if (value := element.number(f"d{key}") if vector else element.optional(key)) is not None:
                kind, sign = _COMPONENTS[element.tag][int(np.abs(row).argmax())], float(row.sum())  # in our axes
                label = Message(f"dumps.gama-label-{element.tag}", axis=key, start=start, end=end)
                part = Observation(kind, start, end, sign * value, 0.0, lift=lift, place=element.place, label=label)
                components.append((part, sign * _MM))
        return components

    def group(self, group: Element, section: Element) -> None:
        read: list[tuple[Observation, float]] = []
        for element in group.children:
            if element.tag == "point":
                self.point(element, observed=True)
            if element.tag != "cov-mat":
                read += [self.sighting(element, group, section)] if element.tag in KINDS else self.components(element)
        observations, matrices = [observation for observation, _ in read], group.all("cov-mat")
        if len({member.start for member in observations if member.kind == "direction"}) > 1:
            raise refusal("dumps.gama-two-stations", place=group.place)
        if len(matrices) > 1 or (read and not matrices and group.tag in ("vectors", "coordinates")):
            raise refusal("dumps.gama-matrices", place=group.place, tag=group.tag, matrices=len(matrices))
        correlation = None
        if matrices:
            sd, correlation = _covariance(matrices[0], np.array([unit for _, unit in read]))
            observations = [member._replace(sd=own) for member, own in zip(observations, sd.tolist(), strict=True)]
        self.sets.append((observations, correlation))

    def usable(self, observation: Observation) -> bool:
        """Gama leaves out an observation to a point that is neither fixed nor adjusted in the axes that it needs."""
        plan, height = self.roles
        for name in observation.points:
            placed = name in plan or (
                observation.kind == "zenith" and name in height and self.points[name].x is not None
            )
            if (observation.kind in IN_PLAN and not placed) or (observation.kind in IN_HEIGHT and name not in height):
                return False
        return True


def _angle(element: Element) -> tuple[float, float]:
    """In radians, with the unit of its standard deviation: seconds for degrees, and 0.0001 gon for gon."""
    if not (match := _SEXAGESIMAL.fullmatch(element.word("val"))):
        return element.number("val") * _GON, 1e-4 * _GON
    degrees, minutes, seconds = map(float, match.groups()[1:])
    if minutes > 60 or seconds > 60:
        raise refusal("dumps.gama-sexagesimal", place=element.place, text=match[0][:EXCERPT])
    return (-1 if match[1] == "-" else 1) * (3600 * degrees + 60 * minutes + seconds) * ARCSEC, ARCSEC


def _covariance(element: Element, units: Floats) -> tuple[Floats, Floats | None]:
    """Standard deviations, and correlations if there are any, from the upper band given row by row."""
    size, band = len(units), element.number("band")
    if element.number("dim") != size or not 0 <= band < size or band % 1:
        raise refusal("dumps.gama-band", place=element.place, size=size)
    if band and size > MAX_CORRELATED:
        raise refusal("dumps.gama-too-correlated", place=element.place, size=size, limit=MAX_CORRELATED)
    widths, words = np.minimum(int(band) + 1, size - np.arange(size)), "".join(element.text).split()
    if len(words) != widths.sum():
        raise refusal("dumps.gama-band-values", place=element.place, given=len(words), needed=widths.sum())
    key = Message("dumps.gama-a-value")
    values = np.array([element.parsed(key, word, bounded=False) for word in words])
    firsts = np.cumsum(widths) - widths
    indefinite = refusal("dumps.gama-indefinite", place=element.place)
    if values[firsts].min() < LARGEST**-2:
        raise indefinite
    sd = np.sqrt(values[firsts])
    if np.count_nonzero(values) == size:
        return sd * np.abs(units), None
    rows, matrix = np.repeat(np.arange(size), widths), np.zeros((size, size))
    columns = rows + np.arange(len(values)) - firsts[rows]
    matrix[rows, columns] = matrix[columns, rows] = values
    correlation = matrix / np.outer(sd * np.sign(units), sd * np.sign(units))
    try:
        np.linalg.cholesky(correlation)
    except np.linalg.LinAlgError:
        raise indefinite from None
    return sd * np.abs(units), correlation


def _network(root: Element, name: str) -> Network:
    if len(root.children) != 1:
        raise refusal("dumps.gama-networks", place=root.place, networks=len(root.children))
    reader = _Reader(root.children[0])
    for section in root.children[0].all("points-observations"):
        for element in section.children:
            if element.tag == "point":
                reader.point(element)
            else:
                reader.group(element, section)
    points = {}
    for key, point in reader.points.items():
        for roles, value in zip(reader.roles, (point.x, point.z), strict=True):
            if roles.get(key) == "fixed" and value is None:
                del roles[key]
        points[key] = replace(point, plan=reader.roles[0].get(key, "fixed"), height=reader.roles[1].get(key, "fixed"))

    observations: list[Observation] = []
    correlations, unused = {}, Counter[str]()
    for members, correlation in reader.sets:
        usable = [reader.usable(member) for member in members]
        kept = np.flatnonzero(usable).tolist()
        unused.update(member.place for member, used in zip(members, usable, strict=True) if not used)
        if correlation is not None and kept:
            correlations[len(observations)] = correlation[np.ix_(kept, kept)]
        observations += [members[number] for number in kept]
    first = next(iter(unused), "")
    left_out = notice("dumps.observations-unused", file=name, count=unused.total(), place=first)
    if unused and not observations:
        raise refusal("dumps.gama-none-usable", place=first)

    parameters = reader.parameters
    spatial = any(observation.kind in ("zenith", "slope") for observation in observations)
    if spatial and (parameters.attributes.get("latitude") or parameters.attributes.get("ellipsoid")):
        raise refusal("dumps.gama-ellipsoid", place=parameters.place)
    if not 0 < (confidence := parameters.number("conf-pr", "0.95")) < 1:
        raise refusal("dumps.gama-confidence", place=parameters.place, confidence=confidence)
    scaled = parameters.choice("sigma-act", ("aposteriori", "apriori")) == "aposteriori"
    return Network(
        name,
        points,
        tuple(observations),
        correlations,
        axes=reader.axes,
        confidence=confidence,
        sigma_apriori=reader.sigma,
        scale_by_variance_factor=scaled,
        gross_limit=parameters.number("tol-abs", "1000", positive=True) / 1000,
        notices=(left_out,) if unused else (),
    )


def read_gama(path: Path) -> Network:
    """The network in our axes and units, with the file's axes noted for the results."""
    try:
        return _network(read_elements(path), str(path))
    except InputError as error:
        error.file = path
        raise
