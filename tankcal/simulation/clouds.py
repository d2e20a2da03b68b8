"""The method "scan": sweeps from every station, saved as a surveyor would hand them in."""

import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tankcal.io.clouds import writers
from tankcal.io.clouds.writers import Block, Sweep
from tankcal.model.arrays import Floats
from tankcal.model.errors import InputError
from tankcal.model.messages import Message
from tankcal.simulation.scanner import sweep
from tankcal.simulation.site import UTM_EPSG, Fieldwork, Frame, Site
from tankcal.simulation.solids import polar

_USUAL_POINTS = 1_000_000
_TARGET_NOISE_M = 0.0005


def scan(site: Site) -> Fieldwork:
    count, total, done = len(site.stations), site.scenario.points or _USUAL_POINTS, 0

    def reported(blocks: Iterable[Block]) -> Iterator[Block]:
        nonlocal done
        for block in blocks:
            yield block
            done += int(block.returned.sum())
            if site.progress:
                site.progress("Scanning", min(done, total), total)

    sweeps = [sweep(site, number, total / count) for number in range(count)]
    sweeps = [replace(each, blocks=reported(each.blocks)) for each in sweeps]
    if site.scenario.frame == "unregistered":
        return _save_unregistered(site, sweeps)
    return save_registered(site, sweeps, site.scenario.format)


def save_registered(site: Site, sweeps: Sequence[Sweep], suffix: str) -> Fieldwork:
    """One file for each station, or one for all where the format keeps poses or the stations are to be lost."""
    frame, stem = site.frame, "scan" if site.scenario.method == "scan" else "points"
    posed = [replace(each, axes=frame.axes @ each.axes, station=frame(each.station)) for each in sweeps]
    entries: list[dict[str, Any]] = []
    if site.scenario.frame == "merged":
        entries.append({"file": _write(site, f"merged.{suffix}", [_merged(posed)])})
    elif suffix in ("e57", "ptx"):
        entries.append({"file": _write(site, f"scans.{suffix}", posed)})
    else:
        for number, each in enumerate(posed):
            name = _write(site, f"{stem if len(posed) == 1 else f'station{number + 1}'}.{suffix}", [each])
            distances = "grid" if site.scenario.frame == "utm" else None
            entries.append({"file": name, "station": frame.stated(sweeps[number].station), "distances": distances})
    return Fieldwork({"datum": {"point": frame.stated(site.stated_datum)}, "scan": entries}, frame)


def _merged(sweeps: Sequence[Sweep]) -> Sweep:
    """One list of rays with no pose, but for a round shift where a scan's own coordinates could not reach."""
    shift = np.round(sweeps[0].station, -3)
    blocks = (
        replace(block, points=block.points @ each.axes.T + (each.station - shift))
        for each in sweeps
        for block in each.blocks
    )
    return Sweep(np.eye(3), shift, 1, sum(each.columns * each.rows for each in sweeps), blocks)


def _write(site: Site, name: str, sweeps: Sequence[Sweep]) -> str:
    path, scenario = site.folder / name, site.scenario
    if path.suffix == ".csv":
        writers.write_csv(path, sweeps, numbered=scenario.method != "scan")
    elif path.suffix == ".e57":
        writers.write_e57(path, sweeps)
    elif path.suffix == ".ptx":
        writers.write_ptx(path, sweeps)
    else:
        writers.write_las(path, sweeps, classes=scenario.classes, epsg=UTM_EPSG if scenario.frame == "utm" else None)
    return name


def _save_unregistered(site: Site, sweeps: Sequence[Sweep]) -> Fieldwork:
    """Each scan in its own levelled frame, with the targets that it sees. The survey's frame is the first scan's."""
    frames = [Frame(each.axes.T, -each.axes.T @ each.station) for each in sweeps]
    targets, random = _targets(site), site.scenario.random("target noise")
    entries, views = [], []
    for number, (each, frame) in enumerate(zip(sweeps, frames, strict=True), 1):
        ranges = np.linalg.norm(targets - each.station, axis=1)
        seen = site.scene.cast(each.station, (targets - each.station) / ranges[:, None]).ranges > ranges
        read = frame(targets) * (site.ranges_as_read(ranges) / ranges)[:, None]
        read += random.normal(0, _TARGET_NOISE_M, read.shape)
        with (site.folder / f"targets{number}.csv").open("w", encoding="utf-8", newline="") as file:
            rows = [[f"M{index + 1}", *(f"{value:.5f}" for value in read[index])] for index in np.flatnonzero(seen)]
            csv.writer(file, lineterminator="\n").writerows([["name", "x", "y", "z"], *rows])
        own = replace(each, axes=np.eye(3), station=np.zeros(3))
        name = _write(site, f"station{number}.{site.scenario.format}", [own])
        entries.append({"file": name, "registered": False, "targets": f"targets{number}.csv", "station": [0, 0, 0]})
        views.append(seen)
    _require_ties(np.array(views))
    first = frames[0]
    facts = {
        "poses": [
            {"axes": (first.axes @ each.axes).tolist(), "shift_m": first.stated(each.station)} for each in sweeps
        ],
        "targets_m": {f"M{index + 1}": first.stated(target) for index, target in enumerate(targets)},
    }
    return Fieldwork({"datum": {"point": first.stated(site.stated_datum)}, "scan": entries}, first, facts)


def _targets(site: Site) -> Floats:
    """Inside, ten near the shell. Outside, four between each station and the next."""
    random, vessel = site.scenario.random("targets"), site.scene.vessel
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


def _require_ties(views: Floats) -> None:
    """Every scan must be tied to the first, directly or through others, by three targets."""
    tied = np.arange(len(views)) == 0
    for _ in views:
        tied |= (views & views[tied].any(axis=0)).sum(axis=1) >= 3
    if not tied.all():
        raise InputError(
            Message("station {tied} shares fewer than three targets with the others", tied=np.argmin(tied) + 1),
            Message("add stations, or move them into each other's sight"),
            place="stations",
        )
