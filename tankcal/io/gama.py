"""Reads the XML input of GNU Gama's `gama-local` (.gkf), as its manual describes it."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser

from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError
from tankcal.model.findings import notice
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

MAX_BYTES = 100_000_000
MAX_DEPTH = 16
MAX_ELEMENTS = 1_000_000
MAX_CORRELATED = 3_000
_LARGEST = 1e9
_GON = math.pi / 200

_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]{1,4})?")
_SEXAGESIMAL = re.compile(r"([+-]?)([0-9]{1,4})-([0-9]{1,2})-([0-9]{1,2}(?:\.[0-9]*)?)")
_DECLARATION = re.compile(r"""\s*<\?xml[^>]{0,200}?encoding\s*=\s*["']([\w.-]{1,40})["']""")
_DTD = re.compile(r"""(<!DOCTYPE\s+[\w:-]+)(\s+(?:SYSTEM|PUBLIC)(?:\s*(?:"[^"]{0,999}"|'[^']{0,999}')){1,2})""")
_AXES = ("ne", "sw", "es", "wn", "en", "nw", "se", "ws")
_KINDS: dict[str, tuple[Kind, str]] = {
    "direction": ("direction", "direction-stdev"),
    "angle": ("angle", "angle-stdev"),
    "azimuth": ("azimuth", "azimuth-stdev"),
    "z-angle": ("zenith", "zenith-angle-stdev"),
    "distance": ("distance", "distance-stdev"),
    "s-distance": ("slope", "distance-stdev"),
    "dh": ("dz", ""),
}
_OLDER_NAMES = {"to": "bs", "rs": "fs"}  # of an angle's attributes
_SIGHT = "from to val stdev from_dh to_dh extern"
# What each element may hold: its attributes, and its children.
_GRAMMAR = {
    "gama-local": ("version", "network"),
    "network": ("axes-xy angles epoch", "description parameters points-observations"),
    "description": ("", ""),
    "parameters": (
        "sigma-apr conf-pr tol-abs sigma-act update-constrained-coordinates algorithm language encoding angles "
        "angular latitude ellipsoid cov-band",
        "",
    ),
    "points-observations": (
        "distance-stdev direction-stdev angle-stdev zenith-angle-stdev azimuth-stdev",
        "point obs height-differences coordinates vectors",
    ),
    "point": ("id x y z fix adj", ""),
    "obs": ("from orientation from_dh", " ".join([*_KINDS, "cov-mat"])),
    **dict.fromkeys(_KINDS, (_SIGHT, "")),
    "angle": ("from bs fs val stdev from_dh bs_dh fs_dh extern", ""),
    "dh": ("from to val stdev dist extern", ""),
    "height-differences": ("", "dh cov-mat"),
    "coordinates": ("extern", "point cov-mat"),
    "vectors": ("", "vec cov-mat"),
    "vec": ("from to dx dy dz from_dh to_dh extern", ""),
    "cov-mat": ("dim band", ""),
}


_ALLOWED = {tag: (frozenset(keys.split()), frozenset(inner.split())) for tag, (keys, inner) in _GRAMMAR.items()}


@lru_cache(maxsize=64)
def _number(text: str) -> float | None:
    if len(text) > 60 or not _NUMBER.fullmatch(text) or abs(value := float(text)) > _LARGEST**2:
        return None
    return value


@dataclass(slots=True)
class _Element:
    tag: str
    attributes: Mapping[str, str]
    line: int
    children: list["_Element"] = field(default_factory=list)
    text: list[str] = field(default_factory=list)

    def refusal(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, place=f"line {self.line}")

    def all(self, tag: str) -> list["_Element"]:
        return [child for child in self.children if child.tag == tag]

    def word(self, key: str, default: str = "") -> str:
        if not (value := self.attributes.get(key) or default):
            raise self.refusal(f"<{self.tag}> has no {key}", "add it")
        return value

    def choice(self, key: str, allowed: tuple[str, ...]) -> str:
        """The first of `allowed` is the default."""
        if (value := self.word(key, allowed[0])) not in allowed:
            raise self.refusal(f'{key} is "{value[:40]}"', f"write one of {', '.join(allowed)}")
        return value

    def parsed(self, key: str, text: str, *, positive: bool = False) -> float:
        if (value := _number(text)) is None:
            raise self.refusal(f'{key} of <{self.tag}> is "{text[:40]}"', "write a number, with a decimal point")
        if key != "a value" and (abs(value) > _LARGEST or (positive and value < 1 / _LARGEST)):
            raise self.refusal(f"{key} of <{self.tag}> is {value:g}", "correct it" + ": it must be above 0" * positive)
        return value

    def number(self, key: str, default: str = "", *, positive: bool = False) -> float:
        return self.parsed(key, self.word(key, default), positive=positive)

    def optional(self, key: str, *, positive: bool = False) -> float | None:
        return self.number(key, positive=positive) if self.attributes.get(key) else None


class _Tree(ContentHandler):
    """Builds the elements, refusing each as it comes, so that a bad file costs no more than its first fault."""

    def __init__(self, parser: DefusedExpatParser) -> None:
        super().__init__()
        self.parser, self.count = parser, 0
        self.stack = [_Element("", {}, 0)]

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        tag, parent = name.rpartition(":")[2], self.stack[-1]
        own = {key: " ".join(value.split()) for key, value in attrs.items() if key != "xmlns" and ":" not in key}
        if tag == "angle":
            own = {_OLDER_NAMES.get(key, key): value for key, value in own.items()}
        element = _Element(tag, own, self.parser.getLineNumber() or 0)
        self.count += 1
        if self.count > MAX_ELEMENTS or len(self.stack) > MAX_DEPTH:
            cause = f"the file has more than {MAX_ELEMENTS} elements, or more than {MAX_DEPTH} levels of them"
            raise element.refusal(cause, "adjust the network in parts")
        if not parent.tag and tag != "gama-local":
            what = {"gama-local-adjustment": "Gama's output", "gnu-gama-data": "gama-g3 data"}.get(tag, f"<{tag[:40]}>")
            raise element.refusal(f"the file holds {what}, which is not read", "give the input of gama-local")
        if parent.tag and tag not in _ALLOWED[parent.tag][1]:
            raise element.refusal(f"<{tag[:40]}> in <{parent.tag}> is not read", "correct or remove it")
        if unknown := own.keys() - _ALLOWED[tag][0]:
            raise element.refusal(f"the attribute {min(unknown)[:40]} of <{tag}> is not read", "correct or remove it")
        parent.children.append(element)
        self.stack.append(element)

    def endElement(self, name: str) -> None:
        self.stack.pop()

    def characters(self, content: str) -> None:
        if self.stack[-1].tag == "cov-mat":
            self.stack[-1].text.append(content)


def is_gama(path: Path) -> bool:
    """Whether the file is meant for Gama, by its name or its first element."""
    try:
        with path.open("rb") as stream:
            head = stream.read(65536).replace(b"\0", b"")
    except OSError:
        head = b""
    return b"<gama-local" in head or b"<gnu-gama-data" in head or path.suffix.lower() == ".gkf"


def _text(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"the file cannot be read ({error.strerror})", "check its name and permissions") from error
    if len(data) > MAX_BYTES:
        raise InputError(f"the file is larger than {MAX_BYTES // 10**6} MB", "adjust the network in parts")
    declared = _DECLARATION.match(data[:400].decode("latin-1"))
    named = declared[1].lower().replace("cp-", "cp") if declared else "utf-8"
    named = named if re.fullmatch(r"(iso|windows|cp|koi8|latin)[\w-]+", named) else "utf-8-sig"
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else named).lstrip()
    except (UnicodeError, LookupError) as error:
        cause = "the text is not in the encoding that it declares, or in UTF-8 if it declares none"
        raise InputError(cause, "save it as UTF-8") from error


def _document(path: Path) -> _Element:
    parser = DefusedExpatParser(forbid_entities=True, forbid_external=True)
    parser.setContentHandler(tree := _Tree(parser))
    try:
        # Older files name a DTD. It is never fetched, and with the name gone an undeclared entity is an error.
        parser.feed(_DTD.sub(lambda match: match[1] + "\n" * match[2].count("\n"), _text(path), count=1))
        parser.close()
    except DefusedXmlException as error:
        raise InputError("the file declares XML entities, which are never expanded", "write their text out") from error
    except SAXParseException as error:
        place = f"line {error.getLineNumber()}"
        raise InputError(f"the XML is damaged ({error.getMessage()})", "repair it there", place=place) from error
    if not tree.stack[0].children:
        raise InputError("the file is empty", "give the input of gama-local")
    return tree.stack[0].children[0]


class _Reader:
    def __init__(self, network: _Element) -> None:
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

    def point(self, element: _Element, *, observed: bool = False) -> None:
        name, (x, y, z) = element.word("id"), (element.optional(key) for key in "xyz")
        if (x is None) != (y is None):
            raise element.refusal(f"point {name} has only one of x and y", "give both, or neither")
        point = self.points.get(name, NetworkPoint())
        if x is not None and y is not None and not (observed and point.x is not None):
            east, north, _ = (axes_matrix(self.axes).T @ (x, y, 0)).tolist()
            point = replace(point, x=east, y=north)
        self.points[name] = point if z is None or (observed and point.z is not None) else replace(point, z=z)
        for key in ("adj", "fix"):
            if not (match := re.fullmatch("(xy|XY)?(z|Z)?", element.attributes.get(key, ""))):
                raise element.refusal(
                    f'{key} is "{element.attributes[key][:40]}"', "write xy, z or xyz, in either case"
                )
            for roles, letters in zip(self.roles, match.groups(), strict=True):
                if letters:
                    roles[name] = "fixed" if key == "fix" else "constrained" if letters.isupper() else "adjusted"

    def sighting(self, element: _Element, group: _Element, section: _Element) -> tuple[Observation, float]:
        """An observation, and what turns the file's unit of its standard deviation into ours, sign and all."""
        kind, default = _KINDS[element.tag]
        start = element.word("from", group.attributes.get("from", ""))
        back, end = (element.word("bs"), element.word("fs")) if kind == "angle" else ("", element.word("to"))
        if len({start, back, end}) < 3:
            raise element.refusal(f"<{element.tag}> names the same point twice", "correct the names")
        sd, defaults = element.optional("stdev", positive=True), section.attributes.get(default, "").split()
        if kind == "dz":
            value, unit, length = element.number("val"), 1e-3, element.optional("dist")
            sd = sd or (self.sigma * math.sqrt(length) if length and length > 0 else None)
        elif kind in ("distance", "slope"):
            value, unit = element.number("val", positive=True), 1e-3
            if not sd and defaults:
                a, b, c, *more = [section.parsed(default, each) for each in defaults + ["0", "1"][len(defaults) - 1 :]]
                if more or abs(c) > 10:
                    raise section.refusal(f"{default} is not a + b·D^c", "give up to three numbers")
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
        if not (sd and sd >= 1 / _LARGEST) and not group.all("cov-mat"):
            remedy = f"add stdev, or {f'{default} to <points-observations>' if default else 'dist'}"
            raise element.refusal(f"<{element.tag}> has no standard deviation above 0", remedy)
        circle, place = len(self.sets) if kind == "direction" else -1, f"line {element.line}"
        return Observation(kind, start, end, value, (sd or 0.0) * abs(unit), back, circle, lift, place), unit

    def components(self, element: _Element) -> list[tuple[Observation, float]]:
        """Those of a vector, or of an observed point."""
        vector = element.tag == "vec"
        start, end = (element.word("from"), element.word("to")) if vector else ("", element.word("id"))
        if start == end:
            raise element.refusal("<vec> names the same point twice", "correct the names")
        lift, found = element.number("to_dh", "0") - element.number("from_dh", "0"), []
        for axis, key in enumerate("xyz"):
            if (value := element.number(f"d{key}") if vector else element.optional(key)) is not None:
                letter, sign = self.in_compass(axis)
                kind: Kind = f"d{letter}" if vector else letter  # type: ignore[assignment]
                label = f"d{key} of vector {start} - {end}" if vector else f"observed {key} of {end}"
                about = "", -1, lift, f"line {element.line}", label
                found.append((Observation(kind, start, end, sign * value, 0.0, *about), sign * 1e-3))
        return found

    def group(self, group: _Element, section: _Element) -> None:
        read: list[tuple[Observation, float]] = []
        for element in group.children:
            if element.tag == "point":
                self.point(element, observed=True)
            if element.tag != "cov-mat":
                read += [self.sighting(element, group, section)] if element.tag in _KINDS else self.components(element)
        observations, matrices = [each for each, _ in read], group.all("cov-mat")
        if len({each.start for each in observations if each.kind == "direction"}) > 1:
            raise group.refusal("one <obs> holds directions from two stations", "give each station its own <obs>")
        if len(matrices) > 1 or (read and not matrices and group.tag in ("vectors", "coordinates")):
            raise group.refusal(f"<{group.tag}> has {len(matrices)} covariance matrices", "give it one <cov-mat>")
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


def _angle(element: _Element) -> tuple[float, float]:
    """In radians, with the unit of its standard deviation: seconds for degrees, and 0.0001 gon for gon."""
    if not (match := _SEXAGESIMAL.fullmatch(element.word("val"))):
        return element.number("val") * _GON, 1e-4 * _GON
    degrees, minutes, seconds = map(float, match.groups()[1:])
    if minutes > 60 or seconds > 60:
        raise element.refusal(f'the angle "{match[0][:40]}" has more than 60 minutes or seconds', "correct it")
    return (-1 if match[1] == "-" else 1) * (3600 * degrees + 60 * minutes + seconds) * ARCSEC, ARCSEC


def _covariance(element: _Element, units: Floats) -> tuple[Floats, Floats | None]:
    """Standard deviations, and correlations if there are any, from the upper band given row by row."""
    size, band = len(units), element.number("band")
    if element.number("dim") != size or not 0 <= band < size or band % 1:
        cause = f"the dim or band of <cov-mat> does not suit its {size} observations"
        raise element.refusal(cause, f"give dim = {size}, and a smaller band")
    if band and size > MAX_CORRELATED:
        raise element.refusal(f"{size} observations are correlated, and the limit is {MAX_CORRELATED}", "split the set")
    widths, words = np.minimum(int(band) + 1, size - np.arange(size)), "".join(element.text).split()
    if len(words) != widths.sum():
        raise element.refusal(f"<cov-mat> has {len(words)} values, and its band needs {widths.sum()}", "correct it")
    values, firsts = np.array([element.parsed("a value", word) for word in words]), np.cumsum(widths) - widths
    indefinite = element.refusal("<cov-mat> is not positive definite", "correct its values")
    if values[firsts].min() < _LARGEST**-2:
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


def _network(root: _Element, name: str) -> Network:
    if len(root.children) != 1:
        raise root.refusal(f"the file holds {len(root.children)} networks", "give it exactly one <network>")
    reader = _Reader(root.children[0])
    for section in root.children[0].all("points-observations"):
        for element in section.children:
            reader.point(element) if element.tag == "point" else reader.group(element, section)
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
    template = (
        "{file}: {count} observations were left out, the first at {place}: their points lack adj, or fix and a "
        "value, in the coordinates that they need."
    )
    first = next(iter(unused), "")
    notices = (notice("observations-unused", template, file=name, count=unused.total(), place=first),) * bool(unused)
    if unused and not observations:
        raise InputError(
            "no observation joins points that have adj, or fix and coordinates", "declare the points", place=first
        )

    parameters = reader.parameters
    spatial = any(each.kind in ("zenith", "slope") for each in observations)
    if spatial and (parameters.attributes.get("latitude") or parameters.attributes.get("ellipsoid")):
        cause = "latitude and ellipsoid ask for a reduction to the ellipsoid, which is not implemented"
        raise parameters.refusal(cause, "remove them, and the network is adjusted in a flat frame")
    if not 0 < (confidence := parameters.number("conf-pr", "0.95")) < 1:
        raise parameters.refusal(f"conf-pr is {confidence:g}", "give a probability between 0 and 1")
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
        return _network(_document(path), str(path))
    except InputError as refusal:
        refusal.file = path
        raise
