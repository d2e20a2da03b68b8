"""Sorts a folder's files by their content. Each cloud is read once, and only a sample of it is kept."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from tankcal.drafting.meshes import is_scanned
from tankcal.io.clouds import open_cloud
from tankcal.io.dumps import detect_dump, read_dump
from tankcal.io.meshes import read_mesh
from tankcal.io.results.manifest import SUMMARY
from tankcal.io.survey import SURVEY_NAME
from tankcal.io.tables.doses import read_dose_sheet
from tankcal.io.tables.sheets import Sheet
from tankcal.io.tables.targets import TargetTable, read_target_table
from tankcal.io.tables.volumes import read_volume_table
from tankcal.model.arrays import Point
from tankcal.model.cloud import Chunk, Progress
from tankcal.model.errors import InputError, refusal
from tankcal.model.fieldbook import FieldBook
from tankcal.model.messages import Message, joined
from tankcal.model.polyhedron import MeshFile
from tankcal.pipeline.fitting.wall_search import LEAST_POINTS
from tankcal.pipeline.surveying.stream import HeldCloud, PointFile, PointStream

_MOST_FILES, _DEPTH = 500, 2  # more files, or deeper folders, are not one tank's survey
_TABLE_BYTES = 2_000_000  # a larger file is no log, list or table
_SAMPLE_POINTS = 60_000  # of each cloud: enough to recognise a tank by
_MOST_TARGETS = 60  # of one scan
_DENSE_POINTS = 1_000  # a file with so many is a scan, and not a total station's list
# The quantiles of two exports of one scan agree to this share of its extent: if it was sampled, and if it is whole.
_SAME_SAMPLED, _SAME_WHOLE = 0.03, 1e-3
_MESHES = (".stl", ".obj", ".ply")  # the last two may be clouds
_TRUE_TABLE = ("truth.csv", "truth.json", "truth-attitudes.csv")  # a simulation's answer, which no survey may use
_NO_DATA = {".md", ".toml", ".json", ".ini", ".db", ".jpg", ".jpeg", ".png", ".pdf", ".doc", ".docx", ".html", ".lax"}


@dataclass(frozen=True)
class ScanFile:
    format: str
    points: int
    crs: str | None
    cloud: HeldCloud  # the sample, named by the file's path from the folder


@dataclass
class Files:
    """Keys are paths from the folder."""

    folder: Path
    scans: dict[str, ScanFile] = field(default_factory=dict)
    targets: dict[str, TargetTable] = field(default_factory=dict)
    books: dict[str, FieldBook] = field(default_factory=dict)
    logs: dict[str, Sheet] = field(default_factory=dict)
    volumes: dict[str, float] = field(default_factory=dict)  # tables of them, with their highest level in mm
    meshes: dict[str, MeshFile] = field(default_factory=dict)  # in their own units
    unused: dict[str, InputError] = field(default_factory=dict)
    anchor: Point | None = None  # of the local frame that geographic coordinates share


def sort_files(folder: Path, progress: Progress | None = None) -> Files:
    if not folder.is_dir():
        cause = Message("tables.not-a-folder") if folder.exists() else Message("results.no-folder")
        raise InputError(cause, Message("drafting.name-folder"), folder)
    files, paths = Files(folder), list(islice(_walk(folder, _DEPTH), _MOST_FILES + 1))
    if len(paths) > _MOST_FILES:
        raise refusal("drafting.too-many-files", folder, limit=_MOST_FILES)
    for path in paths:
        name = path.relative_to(folder).as_posix()
        try:
            _sort(files, path, name, progress)
        except InputError as error:
            if path.suffix.lower() not in _NO_DATA and not path.name.lower().startswith(("readme", "licen")):
                place = joined([Message("drafting.unused", name=name), error.place or ""], ": ")
                files.unused[name] = InputError(error.cause, error.remedy, place=place)
    _settle_targets(files)
    return files


def _walk(folder: Path, depth: int) -> Iterator[Path]:
    """In the order that people count in. Hidden files, results and other surveys are passed over."""
    try:
        entries = sorted(folder.iterdir(), key=lambda path: (_counting(path.name), path.name))
        for path in entries:
            if path.name.startswith((".", "~$", "__MACOSX")) or path.name.lower() in _TRUE_TABLE:
                continue
            if path.is_file():
                yield path
            elif depth and path.is_dir() and not path.is_symlink():
                with suppress(InputError, OSError):
                    if not any((path / name).exists() for name in (SURVEY_NAME, SUMMARY)):
                        yield from _walk(path, depth - 1)
    except OSError as error:
        raise refusal("drafting.unreadable", folder, reason=error.strerror) from None


def _counting(name: str) -> str:
    return re.sub("[0-9]+", lambda number: number[0].zfill(12), name.casefold())


def _sort(files: Files, path: Path, name: str, progress: Progress | None) -> None:
    if "\\" in name or re.search("[\ud800-\udfff]", name):
        raise refusal("drafting.unwritable-name")
    if path.suffix.lower() in _MESHES:
        try:
            files.meshes[name] = read_mesh(path)
        except InputError:
            if path.suffix.lower() == _MESHES[0]:
                raise
        else:
            if path.suffix.lower() == _MESHES[0] or not is_scanned(files.meshes[name]):
                return
            del files.meshes[name]
    if detect_dump(path):
        files.books[name] = read_dump(path)
        return
    if path.stat().st_size <= _TABLE_BYTES:
        if log := read_dose_sheet(path):
            files.logs[name] = log
            return
        with suppress(InputError):
            files.volumes[name] = float(read_volume_table(path).level_mm[-1])
            return
        with suppress(InputError):
            files.targets[name] = read_target_table(path)
    try:
        scan = _sampled(files, path, name, progress)
    except InputError:
        if name in files.targets and _is_short(files.targets[name]):
            return
        files.targets.pop(name, None)
        raise
    if twin := next((other for other, earlier in files.scans.items() if _same_points(scan, earlier)), None):
        raise refusal("drafting.same-points", twin=twin)
    files.scans[name] = scan


def _sampled(files: Files, path: Path, name: str, progress: Progress | None) -> ScanFile:
    cloud = open_cloud(path, near=files.anchor)
    sample = PointStream((PointFile(cloud, name),), (0.0, 0.0, 0.0), progress=progress).sample(_SAMPLE_POINTS)
    files.anchor = files.anchor or cloud.anchor
    chunks = []
    for number, source in enumerate(sample.sources):
        x, y, z = np.ascontiguousarray(sample.points[:, sample.source == number])
        chunks.append(Chunk(x, y, z, None if source.station is None else tuple(source.station), source.scan))
    held = HeldCloud(name, chunks, cloud.named_points, cloud.notices, cloud.metres_per_unit)
    return ScanFile(cloud.format, sample.total, cloud.crs_name, held)


def _same_points(one: ScanFile, other: ScanFile) -> bool:
    """One scan exported twice: as many points, spread alike."""
    if one.points != other.points or one.points < _DENSE_POINTS:
        return False
    both = [np.hstack([[part.x, part.y, part.z] for part in scan.cloud.scans]) for scan in (one, other)]
    first, second = (np.quantile(points, [0.1, 0.3, 0.5, 0.7, 0.9], axis=1) for points in both)
    share = _SAME_SAMPLED if one.points > _SAMPLE_POINTS else _SAME_WHOLE
    return bool(np.abs(first - second).max() <= share * np.ptp(first, axis=0).max())


def _is_short(table: TargetTable) -> bool:
    return len(table.rows) <= _MOST_TARGETS * len({row.scan for row in table.rows})


def _settle_targets(files: Files) -> None:
    """A short table of named points lists targets if it stands beside scans, or is too short to show a tank."""
    short = {name for name, table in files.targets.items() if _is_short(table)}
    dense = any(scan.points >= _DENSE_POINTS for name, scan in files.scans.items() if name not in short)
    for name, table in list(files.targets.items()):
        if name in short and (dense or len(table.rows) < LEAST_POINTS or name not in files.scans):
            files.scans.pop(name, None)
        else:
            del files.targets[name]
