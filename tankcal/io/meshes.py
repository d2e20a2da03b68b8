"""Reads the triangles of STL, OBJ and PLY files, as text or binary."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tankcal.io.clouds.records import PLY_ORDERS, PLY_TYPES
from tankcal.io.encodings import detect_encoding
from tankcal.io.text import SAMPLE_BYTES, open_file
from tankcal.model.arrays import Floats, Ints
from tankcal.model.errors import InputError, refusal
from tankcal.model.keys.reading import METRES_PER_UNIT
from tankcal.model.messages import at_line
from tankcal.model.polyhedron import MeshFile, Polyhedron
from tankcal.model.survey import Survey

_LARGEST_BYTES, _MOST_TRIANGLES = 250_000_000, 2_000_000
_FARTHEST = 1e11  # a coordinate on any map's grid, in millimetres
_STL_HEAD, _STL_FACET = 84, np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_STL_VERTEX = re.compile(r"\bvertex\s+(\S+)\s+(\S+)\s+(\S+)", re.IGNORECASE)


class _Read(NamedTuple):
    vertices: Floats
    triangles: Ints
    is_single: bool = False  # its coordinates were held in 32 bits


def read_meshes(survey: Survey) -> list[MeshFile]:
    return [read_mesh(survey.locate(keys.file), METRES_PER_UNIT[keys.units or "m"]) for keys in survey.mesh]


def read_mesh(path: Path, metres_per_unit: float = 1.0) -> MeshFile:
    with open_file(path) as file:
        if path.stat().st_size > _LARGEST_BYTES:
            raise refusal("meshes.too-large", path, most=_MOST_TRIANGLES, limit_mb=_LARGEST_BYTES / 1e6)
        data = file.read()
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            vertices, triangles, is_single = _read(data, path)
    except InputError:
        raise
    except (ValueError, LookupError, OverflowError):
        raise refusal("meshes.damaged", path) from None
    if not len(triangles):
        raise refusal("meshes.no-faces", path)
    if len(triangles) > _MOST_TRIANGLES:
        raise refusal("meshes.too-large", path, most=_MOST_TRIANGLES, limit_mb=_LARGEST_BYTES / 1e6)
    if triangles.min() < 0 or triangles.max() >= len(vertices):
        raise refusal("meshes.damaged", path)
    used, numbers = np.unique(triangles, return_inverse=True)
    if not (farthest := np.abs(vertices[used]).max()) < _FARTHEST:
        raise refusal("meshes.damaged", path)
    step = float(np.spacing(np.float32(farthest))) if is_single else 0.0
    return MeshFile(
        str(path), Polyhedron(metres_per_unit * vertices[used], numbers.reshape(-1, 3)), metres_per_unit * step
    )


def _read(data: bytes, path: Path) -> _Read:
    """A binary STL has no mark, and may start with "solid" as a text one does. Its length tells it."""
    count = int.from_bytes(data[_STL_HEAD - 4 : _STL_HEAD], "little")
    if count and 0 <= len(data) - _STL_HEAD - count * _STL_FACET.itemsize < _STL_FACET.itemsize:
        corners = np.frombuffer(data, _STL_FACET, count, _STL_HEAD)["corners"]
        return _Read(corners.reshape(-1, 3).astype(np.float64), np.arange(3 * count).reshape(-1, 3), True)
    if re.match(rb"(\xef\xbb\xbf)?ply\s", data):
        return _ply(data)
    text = data.decode(detect_encoding(data[:SAMPLE_BYTES]), "replace").lstrip("\ufeff")
    if re.search(r"\bouter\s+loop\b", text[:SAMPLE_BYTES], re.IGNORECASE):
        vertices = np.array([[_number(word) for word in words] for words in _STL_VERTEX.findall(text)])
        return _Read(vertices, np.arange(len(vertices)).reshape(-1, 3))
    if re.search(r"(?:^|[\r\n])[ \t]*v[ \t]+[-+.\d]", text):
        return _obj(text, path)
    raise refusal("meshes.damaged" if path.suffix.lower() == ".stl" else "meshes.unknown-format", path)


def _number(word: str) -> float:
    """Some programs write their locale's decimal comma."""
    return float(word.replace(",", "."))


def _obj(text: str, path: Path) -> _Read:
    vertices, faces = list[tuple[float, float, float]](), []
    for number, line in enumerate(re.sub(r"\\\r?\n(.*)", r" \1\n", text).splitlines(), 1):
        kind, *words = line.partition("#")[0].split() or [""]
        try:
            if kind == "v":
                x, y, z = map(_number, words[:3])
                vertices.append((x, y, z))
            elif kind == "f":
                corners = [int(word.partition("/")[0]) for word in words]
                faces.append([each + len(vertices) if each < 0 else each - 1 for each in corners])
        except ValueError:
            raise refusal("meshes.damaged", path, at_line(number)) from None
    return _Read(np.array(vertices), _fanned(faces))


def _fanned(faces: Iterable[Sequence[int] | Floats]) -> Ints:
    """A fan may reach outside a polygon with a hollow side, but what it adds there it also takes away."""
    triangles = [(face[0], face[n], face[n + 1]) for face in faces for n in range(1, len(face) - 1)]
    return np.array(triangles, np.int64).reshape(-1, 3)


class _Property(NamedTuple):
    name: str
    kind: str
    count_kind: str  # only of a list


def _ply(data: bytes) -> _Read:
    head, body = re.split(rb"end_header[ \t]*\r?\n", data, maxsplit=1)
    order, elements = "", list[tuple[str, int, list[_Property]]]()
    for word, *rest in filter(None, map(str.split, head.decode("latin-1").splitlines())):
        if word == "format":
            order = PLY_ORDERS[rest[0]]
        elif word == "element":
            elements.append((rest[0], int(rest[1]), []))
        elif word == "property":
            elements[-1][2].append(_Property(rest[-1], PLY_TYPES[rest[-2]], PLY_TYPES[rest[1]] if rest[3:] else ""))
    is_single = bool(order) and any(each[:2] == ("x", "f4") for *_, properties in elements for each in properties)
    if not order:  # text is read as if it were binary, with every number a double
        order, body = "<", np.array(body.split(), "<f8").tobytes()
        elements = [
            (*each[:2], [_Property(name, "f8", count and "f8") for name, _, count in each[2]]) for each in elements
        ]
    found, start = {}, 0
    for name, count, properties in (each for each in elements if each[1] > 0 and each[2]):
        found[name], start = _ply_element(body, start, count, properties, order)
    vertices = np.column_stack([np.asarray(found["vertex"][axis], np.float64) for axis in "xyz"])
    faces = next((lists for name, lists in found.get("face", {}).items() if name.startswith("vertex_ind")), [])
    if isinstance(faces, np.ndarray) and faces.shape[1] == 3:
        return _Read(vertices, faces.astype(np.int64), is_single)
    return _Read(vertices, _fanned(faces), is_single)


def _ply_element(
    body: bytes, start: int, count: int, properties: Sequence[_Property], order: str
) -> tuple[dict[str, Floats | list[Floats]], int]:
    """Its values by property, and where it ends. It is read at once if every row's lists are as long as the first's."""

    def row_at(place: int) -> np.dtype[np.void]:
        return np.dtype(list(_ply_fields(body, place, properties, order)))

    first = row_at(start)
    if start + count * first.itemsize <= len(body):
        rows = np.frombuffer(body, first, count, start)
        if all(np.ptp(rows[f"{each.name} count"]) == 0 for each in properties if each.count_kind):
            return {each.name: rows[each.name] for each in properties}, start + rows.nbytes
    uneven = []
    for _ in range(count):
        uneven.append(np.frombuffer(body, row_at(start), 1, start)[0])
        start += uneven[-1].nbytes
    return {each.name: [row[each.name] for row in uneven] for each in properties}, start


def _ply_fields(
    body: bytes, place: int, properties: Sequence[_Property], order: str
) -> Iterator[tuple[str, str, tuple[int, ...]]]:
    for name, kind, count_kind in properties:
        length = int(np.frombuffer(body, order + count_kind, 1, place)[0]) if count_kind else 1
        if count_kind:
            yield f"{name} count", order + count_kind, ()
        yield name, order + kind, (length,) if count_kind else ()
        place += int(count_kind[1:] or 0) + length * int(kind[1:])
