"""Opens the files that a survey names."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import compress
from pathlib import Path
from statistics import fmean

from tankcal.io.clouds import dump_format, open_clouds
from tankcal.io.clouds.spool import MEMORY_POINTS, Spool
from tankcal.io.dumps import read_dump
from tankcal.io.results import DOCUMENT_FILES, replaced_files
from tankcal.io.results.manifest import file_hash
from tankcal.io.tables.targets import read_targets
from tankcal.io.tables.volumes import Clues, read_volume_table
from tankcal.model.cloud import Cloud
from tankcal.model.errors import refusal
from tankcal.model.fieldbook import FieldBook
from tankcal.model.inputs import EarlierTable, Inputs
from tankcal.model.keys.points import Scan
from tankcal.model.survey import Survey


def input_files(survey: Survey) -> dict[str, Path]:
    """Every file that the survey names, by its key. A missing one is refused, as is a file of points named twice."""
    named = {f"scan[{number}].file": scan.file for number, scan in enumerate(survey.scan, 1)}
    named |= {f"observations[{number}].file": each.file for number, each in enumerate(survey.observations, 1)}
    named |= {f"mesh[{number}].file": each.file for number, each in enumerate(survey.mesh, 1)}
    targets = {f"scan[{number}].targets": scan.targets for number, scan in enumerate(survey.scan, 1)}
    doses = {f"doses[{number}].file": each.file for number, each in enumerate(survey.doses, 1)}
    for shared in (targets, doses):  # one table may serve several scans, and one workbook several runs
        key_of = {file: key for key, file in shared.items() if isinstance(file, str)}
        named |= {key: file for file, key in key_of.items()}
    if survey.bottom.file:
        named["bottom.file"] = survey.bottom.file
    named |= survey.picture_files
    files: dict[str, Path] = {}
    for key, name in named.items():
        path = survey.locate(name)
        if not path.is_file():
            raise refusal("results.no-input", survey.path, key, path=path)
        if twin := next((other for other, earlier in files.items() if earlier.samefile(path)), None):
            raise refusal("results.input-twice", survey.path, key, name=name, twin=twin)
        files[key] = path
    return files


def refuse_overwriting_inputs(survey: Survey, out: Path, *, documents: bool) -> None:
    written = {(out / name).resolve() for name in replaced_files(out, DOCUMENT_FILES if documents else ())}
    for key, path in input_files(survey).items():
        if path.resolve() in written:
            raise refusal("results.would-overwrite", survey.path, key, path=path)


def input_names(survey: Survey, *tables: str) -> dict[str, Path]:
    """Its files, named from its folder, so that a result says nothing of where it was made.

    `tables` keeps only those that these tables of the survey name.
    """
    folder = survey.path.parent
    paths = [path for key, path in input_files(survey).items() if key.startswith(tables or "")]
    return {(path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix(): path for path in paths}


def survey_hash(survey: Survey) -> dict[str, str]:
    """By its name, if it was read from a file."""
    return {survey.path.name: file_hash(survey.path)} if survey.path.is_file() else {}


@contextmanager
def hashing_inputs(survey: Survey) -> Iterator[Callable[[], dict[str, str]]]:
    """Hashes the survey's files on another thread, and gives the function that waits for their hashes.

    A file is read more than once, and its hash must be that of the points that were used.
    """
    files, pool = input_names(survey), ThreadPoolExecutor(1)
    stamps = {path: _stamp(path) for path in files.values()}
    pending = {name: pool.submit(file_hash, path) for name, path in files.items()}

    def hashes() -> dict[str, str]:
        wait(pending.values())
        if changed := next((path for path, stamp in stamps.items() if _stamp(path) != stamp), None):
            raise refusal("results.input-changing", changed)
        return {name: each.result() for name, each in pending.items()}

    try:
        yield hashes
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


@contextmanager
def open_inputs(survey: Survey) -> Iterator[Inputs]:
    """The survey's data, ready for the pipeline. Temporary copies of decoded points last until the block ends."""
    dumps = _which_are_dumps(survey)
    opened = iter(_open_scans(survey, [scan for scan, dump in zip(survey.scan, dumps, strict=True) if not dump]))
    clouds = [None if dump else next(opened) for dump in dumps]
    books = read_books(survey, dumps)
    try:
        targets = [
            read_targets(scan, cloud, survey.scan, survey.locate)
            for scan, cloud in zip(survey.scan, clouds, strict=True)
        ]
        yield Inputs(clouds, books, targets)
    finally:
        for cloud in clouds:
            if isinstance(cloud, Spool):
                cloud.release()


def read_books(survey: Survey, dumps: list[bool] | None = None) -> list[FieldBook]:
    """The survey's observations, and the instruments' dumps that it lists as scans."""
    more = compress(survey.scan, _which_are_dumps(survey) if dumps is None else dumps)
    books = [read_dump(survey.locate(each.file)) for each in survey.observations]
    return books + [read_dump(survey.locate(scan.file), encoding=scan.encoding) for scan in more]


def _which_are_dumps(survey: Survey) -> list[bool]:
    input_files(survey)
    return [dump_format(survey.locate(scan.file), scan) is not None for scan in survey.scan]


def _open_scans(survey: Survey, scans: list[Scan]) -> list[Cloud]:
    files = [(survey.locate(scan.file), scan) for scan in scans]
    clouds = open_clouds(files, near=survey.datum.point if survey.datum else None)
    return [cloud if cloud.rereads_quickly else Spool(cloud, MEMORY_POINTS // len(scans)) for cloud in clouds]


def read_bottom_table(survey: Survey) -> EarlierTable | None:
    if not survey.bottom.file:
        return None
    path = survey.locate(survey.bottom.file)
    heights, nominal = survey.tank.reference_height_mm, survey.tank.nominal_m3
    section_m2 = nominal and nominal ** (2 / 3)  # a tank is about as high as it is wide
    table = read_volume_table(path, Clues(fmean(heights) if heights else None, section_m2))
    return EarlierTable(str(path), table.level_mm, table.volume_m3, table.notices, survey.bottom.up_to_mm or math.inf)
