"""What a file of points or an instrument's dump holds, for `tankcal info` and `tankcal init`."""

from contextlib import suppress
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np

from tankcal.io.clouds import NoPoints, dump_format, open_cloud, unit_name
from tankcal.io.dumps import read_dump
from tankcal.model.arrays import Floats, Point
from tankcal.model.cloud import Progress
from tankcal.model.findings import Notice
from tankcal.model.keys.reading import ReadingKeys
from tankcal.model.messages import Message
from tankcal.pipeline.surveying.network import fieldbook_notices, fieldbook_points


@dataclass(frozen=True)
class Description:
    """Coordinates are metres, with poses and units applied. A file with no points has no bounds."""

    format: str
    points: int
    min_m: Point | None
    max_m: Point | None
    scans: int = 0  # 0 in a dump
    stations_m: tuple[Point, ...] = ()  # where the file says that a scanner stood, or gives a station's coordinates
    units: str | None = None  # the file's own, in plan; None in a dump, whose records each carry theirs
    height_units: str | None = None
    crs: str | None = None
    labels: int = 0  # how many different names the points have
    dump: dict[str, int] = field(default_factory=dict)  # its set-ups, sightings and coordinate records, counted
    warnings: tuple[Notice, ...] = ()
    left_out: dict[str, int] = field(default_factory=dict)  # not among `points`: withheld, noise, invalid and nan


def describe_file(
    path: str | PathLike[str], keys: ReadingKeys | None = None, progress: Progress | None = None
) -> Description:
    """Reads the whole file, in flat memory. One that is damaged, ambiguous or of another format raises `InputError`."""
    path, keys = Path(path), keys or ReadingKeys()
    return _describe_dump(path, keys) if dump_format(path, keys) else _describe_cloud(path, keys, progress)


def _describe_cloud(path: Path, keys: ReadingKeys, progress: Progress | None) -> Description:
    cloud = open_cloud(path, keys)
    count, corners, stations = 0, [], {}
    with suppress(NoPoints):
        for chunk in cloud.chunks():
            count += chunk.x.size
            corners += [[extreme(axis) for axis in (chunk.x, chunk.y, chunk.z)] for extreme in (np.min, np.max)]
            if chunk.station:
                stations[chunk.scan] = chunk.station
            if progress:
                progress(Message("clouds.reading"), count, max(count, cloud.expected_points))
    plan, height = map(unit_name, cloud.metres_per_unit)
    return Description(
        cloud.format,
        count,
        *_bounds(np.array(corners)),
        scans=cloud.scans,
        stations_m=tuple(stations.values()),
        units="deg" if cloud.is_geographic else plan,
        height_units=height,
        crs=cloud.crs_name,
        labels=len(cloud.named_points),
        warnings=tuple(cloud.notices),
        left_out={why.value: count for why, count in cloud.left_out.items()},
    )


def _describe_dump(path: Path, keys: ReadingKeys) -> Description:
    """Each sighting is a point, and so is each coordinate record. One with no distance adds nothing to the bounds."""
    book = read_dump(path, encoding=keys.encoding)
    sightings = [sighting for setup in book.setups for sighting in setup.sightings]
    placed = fieldbook_points(book)
    count = len(sightings) + len(book.positions)
    marks = [setup.position for setup in book.setups if setup.position]
    names = {sighting.target for sighting in sightings} | {position.name for position in book.positions}
    return Description(
        book.format,
        count,
        *_bounds(placed),
        stations_m=tuple(dict.fromkeys((mark.x, mark.y, mark.z or 0.0) for mark in marks)),
        labels=len(names - {""}),
        dump={
            "setups": len(book.setups),
            "sightings": len(sightings),
            "sightings_without_distance": count - len(placed),
            "coordinate_records": len(book.positions),
        },
        warnings=fieldbook_notices(book),
    )


def _bounds(points: Floats) -> tuple[Point | None, Point | None]:
    if not len(points):
        return None, None
    return tuple(points.min(axis=0).tolist()), tuple(points.max(axis=0).tolist())
