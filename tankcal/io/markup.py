"""Vets the XML inside a file before a library parses it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from xml.parsers import expat

from tankcal.model.errors import InputError, refusal

DEPTH_LIMIT = 100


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
