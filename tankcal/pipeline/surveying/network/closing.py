"""The checks that the standard puts on a traverse and on a resected station."""

import math
from typing import Any, NamedTuple

import numpy as np

from tankcal.model.findings import Check, Notice, at_most, notice
from tankcal.model.keys.network import NetworkSettings
from tankcal.model.messages import Message, listed
from tankcal.model.network import Closure
from tankcal.pipeline.surveying.network.adjustment import Adjustment
from tankcal.pipeline.surveying.network.naming import Trust
from tankcal.pipeline.surveying.network.placing import Spot, apart, spot_of
from tankcal.pipeline.surveying.network.recorded import runs_clockwise
from tankcal.pipeline.surveying.network.reduction import Pose
from tankcal.pipeline.surveying.network.traverse import find_traverses, sheet, through, traverse_checks
from tankcal.pipeline.surveying.network.work import Work


class Closing(NamedTuple):
    checks: list[Check]
    notices: list[Notice]
    sheets: list[dict[str, Any]]
    closure: Closure | None


def unadjusted_poses(work: Work) -> list[Pose | None]:
    """As the instrument had them, if its file says so for every set-up; or else as carried from leg to leg."""
    recorded = [stand.recorded for stand in work.stands]
    frame, placed = work.placement.file_frame, work.placement.poses
    moved = [pose and frame.carrying(pose) for pose in recorded]
    alike = all(
        a and b and abs(a.place - b.place) < work.tolerances.same_point for a, b in zip(moved, placed, strict=True)
    )
    return moved if alike else placed


def _round_trip(work: Work) -> list[tuple[str, Spot]]:
    """From the point that was measured at both ends of the work, through the stations, back to it (11.5.5, 11.5.6)."""
    poses, stations, ways = unadjusted_poses(work), work.placement.stations, work.placement.ways
    first_at = {station: setup for setup, station in reversed(list(enumerate(stations)))}
    visits = [first_at[station] for station in stations]
    best: tuple[int, list[tuple[str, Spot]]] = 1, []
    for node in (node for node in work.ties if node.trust > Trust.COUNTED):
        found = [
            (visits[setup], spot)
            for setup, index in node.shots
            if (pose := poses[setup]) and (spot := spot_of(work.stands[setup], index, pose))
        ]
        if not found:
            continue
        own = [(setup, pose) for setup in node.setups[:1] if (pose := poses[setup])]
        starts = [(n, Spot(pose.place, pose.height - work.stands[n].instrument_height)) for n, pose in own] + found
        (first, start), (last, end) = min(starts, key=lambda each: each[0]), max(found, key=lambda each: each[0])
        route = [n for n in range(first, last + 1) if visits[n] == n and stations[n] != node.key]
        span = len(route) - 1 + bool(own and own[0][0] == first)
        if span > best[0] and ways[last] in ("first", "traverse"):
            stops = [(stations[n], Spot(pose.place, pose.height)) for n in route if (pose := poses[n])]
            best = span, [(node.key, start), *stops, (node.key, end)]
    return best[1]


def _under_another_name(work: Work) -> list[Notice]:
    """The first station, if a late shot lands on it."""
    first, later = work.nodes[0], len(work.stands) / 2
    near = [
        (apart(first.spot, node.spot), node.name)
        for node in work.nodes[1:]
        if first.spot and node.spot and node.shots and node.shots[0][0] >= later
    ]
    if not near or min(near)[0] > work.tolerances.same_point:
        return []
    distance, name = min(near)
    return [
        notice(
            "closing-point-renamed",
            "{name} lies {distance_mm:.0f} mm from {station}. If they are one point, close the traverse with "
            'same_points = [["{station}", "{name}"]] in [network].',
            name=name,
            station=first.name,
            distance_mm=1000 * distance,
        )
    ]


def close_traverses(work: Work, settings: NetworkSettings) -> Closing:
    stations = work.placement.stations
    traverses, trip = find_traverses(work.stands, stations, work.ties), _round_trip(work)
    if trip and not any(each.kind == "closed" for each in traverses):
        traverses.insert(0, through(trip))
    looped = {name for each in traverses if each.kind != "link" for name in each.route}
    checks = []
    for each in traverses:
        # Where a loop checks the same legs, a link that fails says only that its known points are poor.
        binding = each.kind != "link" or not looped.issuperset(name for name in each.route if name in stations)
        checks += traverse_checks(each, settings, binding=binding)
    chained = {name for name, way in zip(stations, work.placement.ways, strict=True) if way in ("first", "traverse")}
    notices = []
    if not traverses and len(chained) > 2:
        notices.append(
            notice(
                "traverse-open",
                "The traverse through {names} does not close on its first station, on a point measured twice or on known "
                "points, so a wrong angle would go unseen (MP 18-18/030, 11.5.5).",
                names=listed(name for name in stations if name in chained),
            )
        )
        notices += _under_another_name(work)
    closure = None
    if trip:
        route = [name for name, _ in trip]
        same = [each for each in traverses if each.kind == "closed" and each.route == route]
        if same and unadjusted_poses(work) is work.placement.poses:  # the last leg, too, is the mean of both ends
            gap = sum(same[0].increments(same[0].azimuths))
            trip[-1] = route[-1], trip[-1][1]._replace(place=trip[0][1].place + gap)
        first, last = ((spot.place.imag, spot.place.real, spot.height or 0.0) for _, spot in (trip[0], trip[-1]))
        closure = Closure(first, last, runs_clockwise([(spot.place.imag, spot.place.real) for _, spot in trip]))
    return Closing(checks, notices, [sheet(each) for each in traverses], closure)


def resection_checks(work: Work, adjustment: Adjustment, settings: NetworkSettings) -> list[Check]:
    """The standard error of each free station from its own readings, as an instrument states it (11.6.6)."""
    placement, count = work.placement, len(adjustment.index)
    sighted = {node.key for node in work.nodes if node.shots or node.known}
    posed = {*placement.by_file, *(placement.assumed or ())[:1]}
    starts = np.array([adjustment.index.get(each.start, -1) for each in adjustment.observations])
    squares = (adjustment.residuals / [each.sd for each in adjustment.observations]) ** 2
    checks = []
    for setup, station in enumerate(placement.stations):
        rows = np.flatnonzero(starts == setup)
        columns = [
            n for n in (3 * setup, 3 * setup + 1, 3 * setup + 2, 3 * count + setup) if n < len(adjustment.unknown)
        ]
        columns = [n for n in columns if adjustment.unknown[n]]
        targets = {adjustment.observations[row].end for row in rows}
        on_a_mark = placement.ways[setup] == "traverse" or placement.stations.count(station) > 1
        if station in sighted or on_a_mark or setup in posed or len(targets) < 2 or not 3 <= len(columns) <= len(rows):
            continue
        design = adjustment.design[rows][:, columns].toarray()
        redundancy = float(adjustment.redundancy[rows].sum())
        factor = max(1.0, float(squares[rows].sum()) / redundancy) if redundancy > 0.1 else 1.0
        variances = factor * np.linalg.inv(design.T @ design + 1e-6 * np.eye(len(columns))).diagonal()
        error = math.sqrt(max(variances[0] + variances[1], variances[2] if len(columns) == 4 else 0.0))
        checks.append(
            at_most(
                "resected-station",
                1000 * error,
                settings.resection_limit_mm,
                "mm",
                source="MP 18-18/030, 11.6.6",
                place=station,
                advice=Message(
                    "Its marks disagree, or lie too nearly in one direction. Resect it again, from more marks."
                ),
            )
        )
    return checks
