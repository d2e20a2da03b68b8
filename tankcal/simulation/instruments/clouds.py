"""The method "scan": sweeps from every station, saved as a surveyor would hand them in."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from tankcal.io.clouds import writers
from tankcal.io.clouds.writers import Block, Sweep
from tankcal.model.arrays import Flags, Floats
from tankcal.model.errors import InputError, refusal
from tankcal.model.messages import Message
from tankcal.simulation.instruments.points import POINT_FIELDS, by_points, point_conflicts
from tankcal.simulation.instruments.scanner import sweep
from tankcal.simulation.instruments.site import UTM_EPSG, Fieldwork, Instrument, Site
from tankcal.simulation.options import Options
from tankcal.simulation.solids import polar
from tankcal.simulation.values import Entries, Frame

_USUAL_POINTS = 1_000_000
_TARGET_NOISE_M = 0.0005
_TYING_TARGETS = 3  # that a scan must share with the others, to be placed among them


def _conflicts(options: Options) -> Iterator[InputError]:
    las, use_las = options.format in ("las", "laz"), Message("simulation.use-las")
    if options.classes and not las:
        yield refusal("simulation.no-classes", place="classes", remedy=use_las, format=options.format)
    if options.frame == "utm" and not las:
        yield refusal("simulation.no-map-grid", place="frame", remedy=use_las)
    if options.frame == "unregistered" and options.roof == "floating" and not options.outside:
        yield refusal("simulation.roof-hides-targets", place="frame")
    yield from point_conflicts(options)


def _scan(site: Site) -> Fieldwork:
    count, total, done = len(site.stations), site.options.points or _USUAL_POINTS, 0

    def reported(blocks: Iterable[Block]) -> Iterator[Block]:
        nonlocal done
        for block in blocks:
            yield block
            done += int(block.returned.sum())
            if site.progress:
                site.progress(Message("simulation.scanning"), min(done, total), total)

    sweeps = [sweep(site, number, total / count) for number in range(count)]
    sweeps = [replace(each, blocks=reported(each.blocks)) for each in sweeps]
    if site.options.frame == "unregistered":
        return _save_unregistered(site, sweeps)
    return by_points(site, site.frame, {"scan": save_registered(site, sweeps, site.options.format)}, {})


def save_registered(site: Site, sweeps: Sequence[Sweep], suffix: str, *, numbered: bool = False) -> list[Entries]:
    """Gives `[[scan]]`: a file for each station, or one where the format keeps poses or the stations are to be lost."""
    posed = [replace(each, axes=site.frame.axes @ each.axes, station=site.frame(each.station)) for each in sweeps]
    posed = [site.slips.saved(each, n, site.options.random(f"slips {n}")) for n, each in enumerate(posed)]
    if site.options.frame == "merged":
        return [{"file": _write(site, f"merged.{suffix}", [_merged(posed)], numbered)}]
    if suffix in ("e57", "ptx"):
        return [{"file": _write(site, f"scans.{suffix}", posed)}]
    stems = [f"station{n + 1}" for n in range(len(posed))] if len(posed) > 1 else ["points" if numbered else "scan"]
    distances = "grid" if site.options.frame == "utm" else None
    return [
        {"file": _write(site, f"{stem}.{suffix}", [scan], numbered), "station": taken.station, "distances": distances}
        for stem, scan, taken in zip(stems, posed, sweeps, strict=True)
    ]


def _merged(sweeps: Sequence[Sweep]) -> Sweep:
    """One list of rays with no pose, but for a round shift where a scan's own coordinates could not reach."""
    shift = np.round(sweeps[0].station, -3)
    blocks = (
        replace(block, points=block.points @ each.axes.T + (each.station - shift))
        for each in sweeps
        for block in each.blocks
    )
    return Sweep(np.eye(3), shift, 1, sum(each.columns * each.rows for each in sweeps), blocks)


def _write(site: Site, name: str, sweeps: Sequence[Sweep], numbered: bool = False) -> str:
    path, options = site.folder / name, site.options
    if path.suffix == ".csv":
        writers.write_csv(path, sweeps, numbered=numbered)
    elif path.suffix == ".e57":
        writers.write_e57(path, sweeps)
    elif path.suffix == ".ptx":
        writers.write_ptx(path, sweeps)
    else:
        writers.write_las(path, sweeps, classes=options.classes, epsg=UTM_EPSG if options.frame == "utm" else None)
    return name


def _save_unregistered(site: Site, sweeps: Sequence[Sweep]) -> Fieldwork:
    """Each scan in its own levelled frame, with the targets that it sees. The survey's frame is the first scan's."""
    frames = [Frame(each.axes.T, -each.axes.T @ each.station) for each in sweeps]
    targets, random = _targets(site), site.options.random("target noise")
    names = [f"M{number + 1}" for number in range(len(targets))]
    scans: list[Entries] = []
    views = []
    for number, (scan, frame) in enumerate(zip(sweeps, frames, strict=True), 1):
        ranges, hits = site.scene.aim(scan.station, targets)
        views.append(hits.ranges > ranges)
        read = frame(targets) * (site.ranges_as_read(ranges) / ranges)[:, None]
        read += random.normal(0, _TARGET_NOISE_M, read.shape)
        rows = [[names[index], *(f"{metres:.5f}" for metres in read[index])] for index in np.flatnonzero(views[-1])]
        listing = site.write_csv(f"targets{number}.csv", ["name", "x", "y", "z"], rows)
        own = replace(scan, axes=np.eye(3), station=np.zeros(3))
        cloud = _write(site, f"station{number}.{site.options.format}", [own])
        scans.append({"file": cloud, "registered": False, "targets": listing, "station": [0, 0, 0]})
    _require_ties(np.array(views))
    facts: Entries = {
        "poses": [{"axes": (frames[0].axes @ scan.axes).tolist(), "shift_m": scan.station} for scan in sweeps],
        "targets_m": dict(zip(names, targets, strict=True)),
    }
    return by_points(site, frames[0], {"scan": scans}, facts)


def _targets(site: Site) -> Floats:
    """Inside, ten near the shell. Outside, four between each station and the next."""
    random, vessel = site.options.random("targets"), site.scene.vessel
    if not site.scene.outside:
        angles = np.arange(10) * math.tau / 10 + random.uniform(0, 0.4, 10)
        return vessel.on_shell(angles, vessel.surface.length * random.uniform(0.15, 0.85, 10), -0.1)
    bearings = np.sort(np.arctan2(site.stations[:, 1], site.stations[:, 0]))
    gaps = np.diff(bearings, append=bearings[0] + math.tau)
    distance, height = np.hypot(*site.stations[:, :2].T).max(), site.stations[:, 2].min()
    return np.array(
        [
            polar(distance * out, bearing + gap * share, height + random.uniform(0, 1.5))
            for bearing, gap in zip(bearings, gaps, strict=True)
            for share, out in ((0.25, 1.05), (0.45, 0.8), (0.55, 1.15), (0.75, 0.95))
        ]
    )


def _require_ties(views: Flags) -> None:
    """Every scan must be tied to the first, directly or through others."""
    tied = np.arange(len(views)) == 0
    for _ in views:
        tied |= (views & views[tied].any(axis=0)).sum(axis=1) >= _TYING_TARGETS
    if not tied.all():
        raise refusal("simulation.untied-station", place="stations", number=np.argmin(tied) + 1)


SCANNER = Instrument(_scan, (*POINT_FIELDS, "format", "classes", "frame"), _conflicts, usual_noise_mm=2.0, scans=True)
