"""From the elements of a Gama file to a network in our axes and units."""

import math
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from tankcal.io.gama.elements import KINDS, LARGEST, Element, read_elements
from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError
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

_SEXAGESIMAL = re.compile(r"([+-]?)([0-9]{1,4})-([0-9]{1,2})-([0-9]{1,2}(?:\.[0-9]*)?)")
_AXES = ("ne", "sw", "es", "wn", "en", "nw", "se", "ws")


class _Reader:
    def __init__(self, network: Element) -> None:
        self.axes = network.choice("axes-xy", _AXES)
        self.sense = 1 if network.choice("angles", ("left-handed", "right-handed")) == "left-handed" else -1
        merged = {key: value for each in network.all("parameters") for key, value in each.attributes.items()}
        self.parameters = replace((network.all("parameters") or [network])[-1], tag="parameters", attributes=merged)
        self.sigma = self.parameters.number("sigma-apr", "10", positive=True)
        self.points: dict[str, NetworkPoint] = {}
        self.roles: tuple[dict[str, Role], dict[str, Role]] = {}, {}  # in plan and in height
        self.sets: list[tuple[list[Observation], Floats | None]] = []

    def in_compass(self, axis: int) -> tuple[str, float]:
        """Which of our x, y and z the file's axis is, and with which sign."""
        row = axes_matrix(self.axes)[axis]
        return "xyz"[int(np.abs(row).argmax())], float(row.sum())

    def point(self, element: Element, *, observed: bool = False) -> None:
        name, (x, y, z) = element.word("id"), (element.optional(key) for key in "xyz")
        if (x is None) != (y is None):
            raise element.refusal(
                Message("point {name} has only one of x and y", name=name), Message("give both, or neither")
            )
        point = self.points.get(name, NetworkPoint())
        if x is not None and y is not None and not (observed and point.x is not None):
            east, north, _ = (axes_matrix(self.axes).T @ (x, y, 0)).tolist()
            point = replace(point, x=east, y=north)
        self.points[name] = point if z is None or (observed and point.z is not None) else replace(point, z=z)
        for key in ("adj", "fix"):
            if not (match := re.fullmatch("(xy|XY)?(z|Z)?", element.attributes.get(key, ""))):
                raise element.refusal(
                    Message('{key} is "{attributes}"', key=key, attributes=element.attributes[key][:40]),
                    Message("write xy, z or xyz, in either case"),
                )
            for roles, letters in zip(self.roles, match.groups(), strict=True):
                if letters:
                    roles[name] = "fixed" if key == "fix" else "constrained" if letters.isupper() else "adjusted"

    def sighting(self, element: Element, group: Element, section: Element) -> tuple[Observation, float]:
        """An observation, and what turns the file's unit of its standard deviation into ours, sign and all."""
        kind, default = KINDS[element.tag]
        start = element.word("from", group.attributes.get("from", ""))
        back, end = (element.word("bs"), element.word("fs")) if kind == "angle" else ("", element.word("to"))
        if len({start, back, end}) < 3:
            raise element.refusal(
                Message("<{tag}> names the same point twice", tag=element.tag), Message("correct the names")
            )
        sd, defaults = element.optional("stdev", positive=True), section.attributes.get(default, "").split()
        if kind == "dz":
            value, unit, length = element.number("val"), 1e-3, element.optional("dist")
            sd = sd or (self.sigma * math.sqrt(length) if length and length > 0 else None)
        elif kind in ("distance", "slope"):
            value, unit = element.number("val", positive=True), 1e-3
            if not sd and defaults:
                a, b, c, *more = [section.parsed(default, each) for each in defaults + ["0", "1"][len(defaults) - 1 :]]
                if more or abs(c) > 10:
                    raise section.refusal(
                        Message("{default} is not a + b·D^c", default=default), Message("give up to three numbers")
                    )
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
            remedy = Message(
                "add stdev, or {value}", value=f"{default} to <points-observations>" if default else "dist"
            )
            raise element.refusal(Message("<{tag}> has no standard deviation above 0", tag=element.tag), remedy)
        circle, place = len(self.sets) if kind == "direction" else -1, f"line {element.line}"
        return Observation(kind, start, end, value, (sd or 0.0) * abs(unit), back, circle, lift, place), unit

    def components(self, element: Element) -> list[tuple[Observation, float]]:
        """Those of a vector, or of an observed point."""
        vector = element.tag == "vec"
        start, end = (element.word("from"), element.word("to")) if vector else ("", element.word("id"))
        if start == end:
            raise element.refusal(Message("<vec> names the same point twice"), Message("correct the names"))
        lift, found = element.number("to_dh", "0") - element.number("from_dh", "0"), []
        for axis, key in enumerate("xyz"):
            if (value := element.number(f"d{key}") if vector else element.optional(key)) is not None:
                letter, sign = self.in_compass(axis)
                kind: Kind = f"d{letter}" if vector else letter  # type: ignore[assignment]
                label = f"d{key} of vector {start} - {end}" if vector else f"observed {key} of {end}"
                about = "", -1, lift, f"line {element.line}", label
                found.append((Observation(kind, start, end, sign * value, 0.0, *about), sign * 1e-3))
        return found

    def group(self, group: Element, section: Element) -> None:
        read: list[tuple[Observation, float]] = []
        for element in group.children:
            if element.tag == "point":
                self.point(element, observed=True)
            if element.tag != "cov-mat":
                read += [self.sighting(element, group, section)] if element.tag in KINDS else self.components(element)
        observations, matrices = [each for each, _ in read], group.all("cov-mat")
        if len({each.start for each in observations if each.kind == "direction"}) > 1:
            raise group.refusal(
                Message("one <obs> holds directions from two stations"), Message("give each station its own <obs>")
            )
        if len(matrices) > 1 or (read and not matrices and group.tag in ("vectors", "coordinates")):
            raise group.refusal(
                Message("<{tag}> has {count} covariance matrices", tag=group.tag, count=len(matrices)),
                Message("give it one <cov-mat>"),
            )
        correlation = None
        if matrices:
            sd, correlation = _covariance(matrices[0], np.array([unit for _, unit in read]))
            observations = [each._replace(sd=value) for each, value in zip(observations, sd.tolist(), strict=True)]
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
        raise element.refusal(
            Message('the angle "{match}" has more than 60 minutes or seconds', match=match[0][:40]),
            Message("correct it"),
        )
    return (-1 if match[1] == "-" else 1) * (3600 * degrees + 60 * minutes + seconds) * ARCSEC, ARCSEC


def _covariance(element: Element, units: Floats) -> tuple[Floats, Floats | None]:
    """Standard deviations, and correlations if there are any, from the upper band given row by row."""
    size, band = len(units), element.number("band")
    if element.number("dim") != size or not 0 <= band < size or band % 1:
        cause = Message("the dim or band of <cov-mat> does not suit its {size} observations", size=size)
        raise element.refusal(cause, Message("give dim = {size}, and a smaller band", size=size))
    if band and size > MAX_CORRELATED:
        raise element.refusal(
            Message(
                "{size} observations are correlated, and the limit is {max_correlated}",
                size=size,
                max_correlated=MAX_CORRELATED,
            ),
            Message("split the set"),
        )
    widths, words = np.minimum(int(band) + 1, size - np.arange(size)), "".join(element.text).split()
    if len(words) != widths.sum():
        raise element.refusal(
            Message("<cov-mat> has {count} values, and its band needs {widths}", count=len(words), widths=widths.sum()),
            Message("correct it"),
        )
    values, firsts = (
        np.array([element.parsed("a value", word, bounded=False) for word in words]),
        np.cumsum(widths) - widths,
    )
    indefinite = element.refusal(Message("<cov-mat> is not positive definite"), Message("correct its values"))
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
        raise root.refusal(
            Message("the file holds {count} networks", count=len(root.children)),
            Message("give it exactly one <network>"),
        )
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
        usable = [reader.usable(each) for each in members]
        kept = np.flatnonzero(usable).tolist()
        unused.update(each.place for each, used in zip(members, usable, strict=True) if not used)
        if correlation is not None and kept:
            correlations[len(observations)] = correlation[np.ix_(kept, kept)]
        observations += [members[number] for number in kept]
    first = next(iter(unused), "")
    notices = (
        notice(
            "observations-unused",
            "{file}: {count} observations were left out, the first at {place}: their points lack adj, or fix and a "
            "value, in the coordinates that they need.",
            file=name,
            count=unused.total(),
            place=first,
        ),
    ) * bool(unused)
    if unused and not observations:
        raise InputError(
            Message("no observation joins points that have adj, or fix and coordinates"),
            Message("declare the points"),
            place=first,
        )

    parameters = reader.parameters
    spatial = any(each.kind in ("zenith", "slope") for each in observations)
    if spatial and (parameters.attributes.get("latitude") or parameters.attributes.get("ellipsoid")):
        cause = Message("latitude and ellipsoid ask for a reduction to the ellipsoid, which is not implemented")
        raise parameters.refusal(cause, Message("remove them, and the network is adjusted in a flat frame"))
    if not 0 < (confidence := parameters.number("conf-pr", "0.95")) < 1:
        raise parameters.refusal(
            Message("conf-pr is {confidence:g}", confidence=confidence), Message("give a probability between 0 and 1")
        )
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
        notices=notices,
    )


def read_gama(path: Path) -> Network:
    """The network in our axes and units, with the file's axes noted for the results."""
    try:
        return _network(read_elements(path), str(path))
    except InputError as refusal:
        refusal.file = path
        raise
