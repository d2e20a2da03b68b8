"""`measurement.npz`: what a survey's points said, kept in the result folder so that they need not be read again.

It is a cache, and no format to rely on: only the code that wrote one reads it. It holds no pickles.
"""

import hashlib
import json
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from importlib.metadata import version
from os import PathLike
from pathlib import Path

import numpy as np

from tankcal.io.results.archives import Arrays, write_arrays
from tankcal.io.results.manifest import MEASUREMENT, SEAL, SUMMARY, file_hash, seal_of
from tankcal.model.measurement import Measurement, PointMeasurement
from tankcal.model.messages import Message, as_issued
from tankcal.model.records import Json, Record

_LIBRARIES = ("numpy", "scipy", "numba", "laspy", "pyproj", "pyarrow")  # that a measurement's figures pass through
_LARGEST_BYTES = 1 << 30  # unpacked; a real one has a few million


def write_measurement(path: Path, measurement: Measurement) -> None:
    arrays: Arrays = {}
    head = {
        "code": _code_hash(),
        "keys": measurement.points_hash,
        "files": {name: measurement.files[name] for name in measurement.point_files},
    }
    texts = {"head": head, "points": _encoded(measurement.points, arrays)}
    write_arrays(
        path, arrays | {name: np.frombuffer(json.dumps(each).encode(), np.uint8) for name, each in texts.items()}
    )


def stored_points(
    folder: str | PathLike[str], wanted: Measurement, files: Callable[[], Mapping[str, str]]
) -> PointMeasurement | None:
    """None unless it is whole, and this code made it from the wanted keys and files. `files` gives their hashes."""
    path = Path(folder, MEASUREMENT)
    try:
        summary = json.loads(Path(folder, SUMMARY).read_bytes())
        if summary[SEAL] != seal_of(summary) or summary["outputs"][MEASUREMENT] != file_hash(path):
            return None
        with np.load(path, allow_pickle=False) as arrays:
            if sum(member.file_size for member in arrays.zip.infolist()) > _LARGEST_BYTES:
                return None
            head = json.loads(arrays["head"].tobytes())
            if (head["code"], head["keys"]) != (_code_hash(), wanted.points_hash):
                return None
            measured_files, points = head["files"], _decoded(json.loads(arrays["points"].tobytes()), arrays)
    except Exception:  # zipfile, zlib and numpy fail in a dozen ways, and the answer to each is to measure again
        return None
    same_files = measured_files == {name: files()[name] for name in wanted.point_files}
    return points if same_files and isinstance(points, PointMeasurement) else None


@cache
def _code_hash() -> str:
    """A release's number is too coarse: it is the same before and after a fault is mended in a checkout."""
    digest = hashlib.sha256(" ".join(map(version, _LIBRARIES)).encode())
    for source in sorted(Path(__file__).parents[2].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()


def _encoded(value: object, arrays: Arrays) -> object:
    """As JSON can hold it. All but numbers and plain text are lists that start with their kind."""

    def each_of(pairs: Iterable[tuple[str, object]]) -> dict[str, object]:
        return {name: _encoded(item, arrays) for name, item in pairs}

    home = [type(value).__module__, type(value).__name__]
    match value:
        case np.ndarray():
            arrays[name := str(len(arrays))] = value
            return ["array", name]
        case np.generic():
            return value.item()
        case Message():
            return ["message", str(value), value.code, each_of(value.values.items())]
        case Record():
            return ["record", *home, each_of(value.as_json().items())]
        case Mapping():
            return ["mapping", each_of(value.items())]
        case list() | tuple():
            return ["list" if isinstance(value, list) else "tuple", [_encoded(item, arrays) for item in value]]
        case _ if is_dataclass(value):
            return ["record", *home, each_of((each.name, getattr(value, each.name)) for each in fields(value))]
    return value


def _decoded(value: object, arrays: Arrays) -> object:
    def each_of(values: Json) -> Json:
        return {name: _decoded(item, arrays) for name, item in values.items()}

    match value:
        case ["array", str(name)]:
            return arrays[name]
        case ["message", str(text), str(code), dict(values)]:
            return as_issued(text, code, each_of(values))
        case ["record", str(module), str(name), dict(values)]:
            kind = getattr(sys.modules[module], name)
            if not (kind.__module__.startswith("tankcal.") and (is_dataclass(kind) or issubclass(kind, Record))):
                raise TypeError(name)
            return kind(**each_of(values))
        case ["mapping", dict(values)]:
            return each_of(values)
        case ["list" | "tuple" as kind, list(items)]:
            return (list if kind == "list" else tuple)(_decoded(item, arrays) for item in items)
    return value
