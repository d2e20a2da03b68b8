"""Brings a survey's scans and sightings into one frame, and finds the datum in it."""

import difflib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from tankcal.model.arrays import Floats, Point
from tankcal.model.cloud import Chunk, Progress
from tankcal.model.errors import refusal
from tankcal.model.findings import Check, Doubt, Notice, notice
from tankcal.model.inputs import Inputs
from tankcal.model.keys.tank import Datum
from tankcal.model.measurement import Heights
from tankcal.model.messages import Message
from tankcal.model.network import SightedPoints
from tankcal.model.survey import Survey
from tankcal.pipeline.fitting.rough_tank import Recogniser
from tankcal.pipeline.surveying.declaration import Declaration, needs_registration
from tankcal.pipeline.surveying.network import locate_sightings
from tankcal.pipeline.surveying.plausibility import one_of
from tankcal.pipeline.surveying.registration.poses import folded
from tankcal.pipeline.surveying.registration.registered import RegisteredScans
from tankcal.pipeline.surveying.registration.registering import register
from tankcal.pipeline.surveying.stations import Motions, Stations, independent_rows
from tankcal.pipeline.surveying.stream import HeldCloud, PointFile, PointStream, Sample, air_scale

_SAME_POINT_M = 0.05  # readings of one name further apart are of different points
_ASSUMED_RAY_SHARE = 0.25  # of a range constant's effect, that depends on where the instrument really stood
_SAME_STATION_M = 0.1  # a typed station further from the file's own is reported as overruled
_MOST_NAMES_COMPARED = 20_000  # bounds the search for a similar name


@dataclass(frozen=True)
class SurveyFrame:
    stream: PointStream
    heights: Heights
    sighted: SightedPoints | None = None  # its points are the stream's last file
    registered: RegisteredScans | None = None
    about_air: tuple[Notice, ...] = ()

    @property
    def checks(self) -> tuple[Check, ...]:
        return tuple(check for stage in (self.sighted, self.registered) if stage for check in stage.checks)

    @property
    def notices(self) -> tuple[Notice, ...]:
        staged = (each for stage in (self.sighted, self.registered) if stage for each in stage.notices)
        return (*self.about_air, *staged)


def into_one_frame(
    survey: Survey,
    inputs: Inputs,
    recognise: Recogniser,
    named_points: Mapping[str, Sequence[str]] | None = None,
    progress: Progress | None = None,
) -> SurveyFrame:
    """`named_points` are those whose heights are wanted, by the key that names them."""
    datum, wanted = Declaration.of(survey).datum, named_points or {}
    constant, scale = survey.instrument.range_constant_mm / 1000, air_scale(survey.conditions)
    point_files = [
        PointFile(cloud, f"scan[{number}]", scan.station, constant, scale if cloud.air == "raw" else 0.0)
        for number, (scan, cloud) in enumerate(zip(survey.scan, inputs.clouds, strict=True), 1)
        if cloud is not None
    ]
    sighted = None
    if inputs.books:
        sighted = locate_sightings(survey, inputs.books)
        if len(sighted.points) or not point_files:
            point_files.append(
                PointFile(_as_cloud(sighted, ", ".join(book.name for book in inputs.books)), "observations")
            )
    stream = PointStream(tuple(point_files), (0.0, 0.0, 0.0), progress=progress)
    registered = None
    if needs_registration(survey):
        registered = register(survey, inputs, stream, sighted, recognise)
        stream = registered.applied(stream)
    named = _with_targets(_named_points(stream, sighted), registered) if wanted or not datum.point else {}
    origin = _datum(datum, survey.tank.reference_height_mm, stream, named, registered)
    stream = replace(stream, origin=(float(origin[0]), float(origin[1]), float(origin[2])))
    heights = {
        key: [1000 * float(_look_up(named, name, key)[2] - origin[2]) for name in names]
        for key, names in wanted.items()
    }
    return SurveyFrame(stream, heights, sighted, registered, tuple(_about_air(point_files, scale)))


def _about_air(point_files: Sequence[PointFile], scale: float) -> Iterator[Notice]:
    """For each file that the air's correction was withheld from, unless the survey itself said so."""
    for file in point_files if scale else ():
        facts = {"file": file.cloud.name, "ppm": 1e6 * scale}
        if file.cloud.air == "total-station":
            yield notice("scans.air-already-corrected", **facts)
        elif file.cloud.air == "unknown":
            yield notice("scans.air-correction-unknown", **facts).settled_by(f"{file.key}.air_corrected")


def stations_of(frame: SurveyFrame, sample: Sample, assumed: tuple[float, float, float, float]) -> Stations:
    """Where each source of points stood, and how well that is known."""
    sources, sighted = sample.sources, frame.sighted
    places = np.array([assumed if source.station is None else (*source.station, 0.0) for source in sources])
    per_constant, errors = np.zeros((len(sources), 4)), np.zeros((0, len(sources), 4))
    per_scale = np.zeros((len(sources), 6))  # the distances between stations grow with all the others
    if sighted is not None and len(sighted.stations):
        rows = independent_rows(sighted.station_covariance).reshape(-1, len(sighted.stations), 4)
        errors = np.zeros((len(rows), len(sources), 4))
        for number, source in enumerate(sources):
            if frame.stream.point_files[source.file].key == "observations" and source.scan >= 0:
                per_constant[number] = sighted.station_per_range_constant[source.scan]
                errors[:, number] = rows[:, source.scan]
                per_scale[number, :3] = sighted.stations[source.scan] - sighted.stations.mean(axis=0)
    steps = np.array([frame.stream.point_files[source.file].cloud.steps_m for source in sources])
    still = np.zeros((len(sources), 6))
    motions = Motions(np.zeros((0, *still.shape)), np.zeros((len(errors), *still.shape)), still, still)
    if frame.registered:
        motions = frame.registered.motions(sources, np.array(frame.stream.origin))
    elif sighted is None:
        return Stations(places, per_constant, errors, steps)
    motions = replace(motions, per_range_scale=motions.per_range_scale + per_scale)
    return Stations(places, per_constant, errors, steps, motions)


def reading_notices(frame: SurveyFrame, sample: Sample) -> list[Notice]:
    """What the readers reported, and what had to be assumed about the stations."""
    stream = frame.stream
    notices = [
        replace(each, key=f"{file.key}.{each.key}") if isinstance(each, Doubt) else each
        for file in stream.point_files
        for each in file.cloud.notices
    ]
    for index, file in enumerate(stream.point_files):
        stations = [source.station for source in sample.sources if source.file == index]
        if (file.constant or file.scale) and any(station is None for station in stations):
            assumed = notice("scans.station-assumed", file=file.cloud.name)
            notices.append(assumed.in_doubt(size=_ASSUMED_RAY_SHARE * 1000 * file.constant, of="range_constant"))
        if file.station and not file.poses:
            typed = np.array(file.cloud.place(file.station)) - stream.origin
            if min(np.linalg.norm(typed - station) for station in stations if station is not None) > _SAME_STATION_M:
                notices.append(notice("scans.station-overruled", key=file.key))
    return notices


def _as_cloud(sighted: SightedPoints, name: str) -> HeldCloud:
    scans = []
    for setup in map(int, np.unique(sighted.setup)):
        x, y, z = np.ascontiguousarray(sighted.points[sighted.setup == setup].T)
        station: Point | None = tuple(sighted.stations[setup]) if setup >= 0 else None
        scans.append(Chunk(x, y, z, station, setup))
    return HeldCloud(name, scans)


def _with_targets(named: dict[str, Floats], registered: RegisteredScans | None) -> dict[str, Floats]:
    """A target's adjusted place stands for every reading of its name."""
    targets = registered.named if registered else {}
    taken = set(map(folded, targets))
    others = {name: readings for name, readings in named.items() if folded(name) not in taken}
    return others | {name: point[None] for name, point in targets.items()}


def _named_points(stream: PointStream, sighted: SightedPoints | None) -> dict[str, Floats]:
    """Labelled rows are measured points, and get the same corrections as the rest."""
    named = {
        name: np.array(readings, dtype=np.float64) for name, readings in (sighted.named if sighted else {}).items()
    }
    for index, file in enumerate(stream.point_files):
        for _ in file.cloud.chunks():
            pass
        labelled = file.cloud.named_points
        if labelled:
            x, y, z = np.array([point for readings in labelled.values() for point in readings], dtype=np.float64).T
            points = stream.place(index, Chunk(x, y, z)).T
            ends = np.cumsum([len(readings) for readings in labelled.values()])
            for name, readings in zip(labelled, np.split(points, ends[:-1]), strict=True):
                named[name] = np.vstack([named[name], readings]) if name in named else readings
    return named


def _datum(
    datum: Datum,
    reference_height_mm: Sequence[float] | None,
    stream: PointStream,
    named: Mapping[str, Floats],
    registered: RegisteredScans | None,
) -> Floats:
    if datum.point and registered and registered.datum_body is not None:
        file = stream.point_files[registered.bodies[registered.datum_body].file or 0]
        return registered.poses.carry(registered.datum_body, np.array(file.cloud.place(datum.point)))
    if datum.point:
        return np.array(stream.point_files[0].cloud.place(datum.point))
    if datum.name:
        return _look_up(named, datum.name, "datum.name")
    if not reference_height_mm:
        raise refusal("scans.mark-without-height", remedy=Message("common.add-it"), place="tank.reference_height_mm")
    mark = _look_up(named, datum.gauge_mark or "", "datum.gauge_mark")
    return mark - [0, 0, fmean(reference_height_mm) / 1000]


def _look_up(named: Mapping[str, Floats], name: str, key: str) -> Floats:
    """The mean of a point's readings. Letter case matters only between two names that differ in nothing else."""
    matches = [name] if name in named else [known for known in named if folded(known) == folded(name)]
    if len(matches) != 1:
        close = difflib.get_close_matches(name, list(named)[:_MOST_NAMES_COMPARED], n=3)
        remedy = Message("scans.nearest-names", names=one_of(close)) if close else Message("scans.name-a-point")
        raise refusal("scans.no-such-point", place=key, remedy=remedy, name=name)
    readings = named[matches[0]]
    if (apart := float(np.ptp(readings, axis=0).max())) > _SAME_POINT_M:
        raise refusal("scans.ambiguous-point", place=key, count=len(readings), name=name, apart_m=apart)
    return readings.mean(axis=0)
