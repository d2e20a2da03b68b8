"""Vets the XML inside a file before a library parses it."""

from collections.abc import Iterable
from pathlib import Path
from xml.parsers import expat

from tankcal.model.errors import InputError

DEPTH_LIMIT = 100


def check_xml(pieces: Iterable[bytes], path: Path) -> None:
    """Refuses XML that is broken, is nested past the limit, or has a DOCTYPE, so that no entity is ever expanded."""
    depth = 0

    def enter(*_: object) -> None:
        nonlocal depth
        depth += 1
        if depth > DEPTH_LIMIT:
            raise InputError(f"its XML is nested deeper than the limit of {DEPTH_LIMIT}", "export the file again", path)

    def leave(*_: object) -> None:
        nonlocal depth
        depth -= 1

    def doctype(*_: object) -> None:
        raise InputError("its XML has a DOCTYPE, which this format never needs", "export the file again", path)

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = enter, leave, doctype
    try:
        for piece in pieces:
            parser.Parse(piece, False)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"the file is damaged: its XML is broken ({error})", "copy or export it again", path) from None
