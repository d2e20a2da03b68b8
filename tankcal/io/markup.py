"""Vets the XML inside a file before a library parses it, and reads XML that we interpret ourselves."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from tankcal.model.errors import InputError, refusal
from tankcal.model.messages import at_line

DEPTH_LIMIT = 100
_ELEMENT_LIMIT = 2_000_000
_LINE = "line number"  # no attribute of a file can have this name


Visitor = Callable[[Sequence[str], Mapping[str, str]], None]


def check_xml(pieces: Iterable[bytes], path: Path, visit: Visitor | None = None) -> None:
    """Refuses XML that is broken, is nested past the limit, or has a DOCTYPE, so that no entity is ever expanded.

    `visit` is given each element: the names from the root down to it, and its attributes.
    """
    names: list[str] = []

    def enter(name: str, attributes: Mapping[str, str]) -> None:
        names.append(name)
        if visit:
            visit(names, attributes)
        if len(names) > DEPTH_LIMIT:
            raise refusal("tables.xml-too-deep", path, limit=DEPTH_LIMIT)

    def leave(*_: object) -> None:
        names.pop()

    def doctype(*_: object) -> None:
        raise refusal("tables.xml-doctype", path)

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = enter, leave, doctype
    try:
        for piece in pieces:
            parser.Parse(piece, False)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise refusal("tables.xml-broken", path, reason=error) from None


def read_xml(text: str, path: Path) -> Element:
    """The root, with no namespaces in any name. It is held to the same limits, and must be whole."""
    parser, builder, depth = expat.ParserCreate(), TreeBuilder(), 0
    if text.count("<") - text.count("</") > _ELEMENT_LIMIT:
        raise refusal("tables.xml-too-large", path, limit=_ELEMENT_LIMIT)

    def enter(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > DEPTH_LIMIT:
            raise refusal("tables.xml-too-deep", path, limit=DEPTH_LIMIT)
        builder.start(name.rpartition(":")[2], {**attributes, _LINE: str(parser.CurrentLineNumber)})

    def leave(name: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(name.rpartition(":")[2])

    def doctype(*_: object) -> None:
        raise refusal("tables.xml-doctype", path)

    parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = enter, leave, doctype
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise refusal("tables.xml-broken", path, at_line(error.lineno), reason=expat.ErrorString(error.code)) from None
    return builder.close()


def line_of(element: Element) -> int:
    """Of an element that `read_xml` gave."""
    return int(element.attrib[_LINE])
