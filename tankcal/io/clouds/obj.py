"""Wavefront OBJ. Its vertices are the points; its normals, texture coordinates and faces are numbers too."""

import re
from collections.abc import Iterator
from pathlib import Path

from tankcal.io.clouds.lines import Block, Lines, last_rows, numbers_in
from tankcal.io.clouds.records import coordinate_places
from tankcal.io.clouds.source import Source
from tankcal.io.clouds.tally import Tally
from tankcal.model.cloud import Chunk
from tankcal.model.keys.reading import ReadingKeys

_STATEMENTS = {"v", "vn", "vt", "vp", "f", "l", "p", "o", "g", "s", "mtllib", "usemtl"}
_FIRST_LINES = 50
_NO_VERTEX = re.compile(rb"^(?:[ \t]*v[ \t]|.+)", re.MULTILINE)  # the lines stay, so that they keep their numbers
_CONTINUED = re.compile(rb"\\\r?\n(.*)")
_VERTEX_BYTES = 80  # roughly, with its share of the faces


def is_obj(start: str) -> bool:
    rows = [words for line in start.split("\n")[:-1] if (words := line.split()) and not words[0].startswith("#")]
    known = [words[0] in _STATEMENTS for words in rows[:_FIRST_LINES]]
    return 2 * sum(known) > len(known) and any(words[0] in ("v", "vn", "vt", "mtllib") for words in rows)


class ObjSource(Source):
    format = "OBJ"
    has_columns = True

    def __init__(self, path: Path, keys: ReadingKeys) -> None:
        super().__init__(path)
        self._lines = Lines(path, keys.encoding)
        roles = keys.columns and [role for role in keys.columns if role in "xyz"]  # with or without one for the "v"
        self._places = coordinate_places("xyz", roles, path)
        self.expected_points = path.stat().st_size // _VERTEX_BYTES

    def blocks(self, tally: Tally) -> Iterator[Chunk]:
        above: list[list[bytes]] = []
        for data, line in self._lines:
            joined = _CONTINUED.sub(rb" \1\n", data) if b"\\" in data else data
            vertices = Block(_NO_VERTEX.sub(b"", joined), line)
            x, y, z = numbers_in(vertices, self._places, self.path, above)
            above = last_rows(vertices)
            yield Chunk(*tally.usable(x, y, z))
