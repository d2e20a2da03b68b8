"""A Gama file as a tree of elements, each checked against the grammar of `gama-local`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser

from tankcal.model.errors import refusal
from tankcal.model.messages import Message, at_line
from tankcal.model.network import Kind

MAX_BYTES = 100_000_000
MAX_DEPTH = 16
MAX_ELEMENTS = 1_000_000
LARGEST = 1e9  # of a number; its square, a variance, is still far from overflow
EXCERPT = 40  # characters of the file that a message repeats

_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]{1,4})?")
_DECLARATION = re.compile(r"""\s*<\?xml[^>]{0,200}?encoding\s*=\s*["']([\w.-]{1,40})["']""")
_DTD = re.compile(r"""(<!DOCTYPE\s+[\w:-]+)(\s+(?:SYSTEM|PUBLIC)(?:\s*(?:"[^"]{0,999}"|'[^']{0,999}')){1,2})""")
KINDS: dict[str, tuple[Kind, str]] = {
    "direction": ("direction", "direction-stdev"),
    "angle": ("angle", "angle-stdev"),
    "azimuth": ("azimuth", "azimuth-stdev"),
    "z-angle": ("zenith", "zenith-angle-stdev"),
    "distance": ("distance", "distance-stdev"),
    "s-distance": ("slope", "distance-stdev"),
    "dh": ("dz", ""),
}
_OTHER_ROOTS = {"gama-local-adjustment": Message("dumps.gama-output"), "gnu-gama-data": Message("dumps.gama-g3")}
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
    "obs": ("from orientation from_dh", " ".join([*KINDS, "cov-mat"])),
    **dict.fromkeys(KINDS, (_SIGHT, "")),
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
    if len(text) > 60 or not _NUMBER.fullmatch(text) or abs(value := float(text)) > LARGEST**2:
        return None
    return value


@dataclass(slots=True)
class Element:
    tag: str
    attributes: Mapping[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    text: list[str] = field(default_factory=list)

    @property
    def place(self) -> Message:
        return at_line(self.line)

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def word(self, key: str, default: str = "") -> str:
        if not (value := self.attributes.get(key) or default):
            raise refusal("dumps.gama-no-attribute", place=self.place, tag=self.tag, key=key)
        return value

    def choice(self, key: str, allowed: tuple[str, ...]) -> str:
        """The first of `allowed` is the default."""
        if (word := self.word(key, allowed[0])) not in allowed:
            raise refusal("dumps.gama-word", place=self.place, key=key, word=word[:EXCERPT], words=", ".join(allowed))
        return word

    def parsed(self, key: str, text: str, *, positive: bool = False, bounded: bool = True) -> float:
        if (value := _number(text)) is None:
            raise refusal("dumps.gama-not-a-number", place=self.place, key=key, tag=self.tag, text=text[:EXCERPT])
        if bounded and (abs(value) > LARGEST or (positive and value < 1 / LARGEST)):
            remedy = Message("dumps.gama-above-zero") if positive else Message("dumps.gama-correct-it")
            raise refusal("dumps.gama-range", place=self.place, remedy=remedy, key=key, tag=self.tag, number=value)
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
        self.stack = [Element("", {}, 0)]

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        tag, parent = name.rpartition(":")[2][:EXCERPT], self.stack[-1]
        own = {key: " ".join(value.split()) for key, value in attrs.items() if key != "xmlns" and ":" not in key}
        if tag == "angle":
            own = {_OLDER_NAMES.get(key, key): value for key, value in own.items()}
        element = Element(tag, own, self.parser.getLineNumber() or 0)
        self.count += 1
        if self.count > MAX_ELEMENTS or len(self.stack) > MAX_DEPTH:
            raise refusal("dumps.gama-too-many", place=element.place, elements=MAX_ELEMENTS, depth=MAX_DEPTH)
        if not parent.tag and tag != "gama-local":
            content = _OTHER_ROOTS.get(tag, f"<{tag}>")
            raise refusal("dumps.gama-other-root", place=element.place, content=content)
        if parent.tag and tag not in _ALLOWED[parent.tag][1]:
            raise refusal("dumps.gama-element-unread", place=element.place, tag=tag, parent=parent.tag)
        if unknown := own.keys() - _ALLOWED[tag][0]:
            raise refusal("dumps.gama-attribute-unread", place=element.place, key=min(unknown)[:EXCERPT], tag=tag)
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
        raise refusal("dumps.gama-unreadable", reason=error.strerror) from error
    if len(data) > MAX_BYTES:
        raise refusal("dumps.gama-too-large", megabytes=MAX_BYTES // 10**6)
    declared = _DECLARATION.match(data[:400].decode("latin-1"))
    named = declared[1].lower().replace("cp-", "cp") if declared else "utf-8"
    named = named if re.fullmatch(r"(iso|windows|cp|koi8|latin)[\w-]+", named) else "utf-8-sig"
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else named).lstrip()
    except (UnicodeError, LookupError) as error:
        raise refusal("dumps.gama-encoding") from error


def read_elements(path: Path) -> Element:
    """The file's root. A refusal names the line, and leaves the file to the caller."""
    parser = DefusedExpatParser(forbid_entities=True, forbid_external=True)
    parser.setContentHandler(tree := _Tree(parser))
    try:
        # Older files name a DTD. It is never fetched, and with the name gone an undeclared entity is an error.
        parser.feed(_DTD.sub(lambda match: match[1] + "\n" * match[2].count("\n"), _text(path), count=1))
        parser.close()
    except DefusedXmlException as error:
        raise refusal("dumps.gama-entities") from error
    except SAXParseException as error:
        place = at_line(error.getLineNumber() or 0)
        raise refusal("dumps.gama-damaged", place=place, reason=error.getMessage()) from error
    if not tree.stack[0].children:
        raise refusal("dumps.gama-empty")
    return tree.stack[0].children[0]
