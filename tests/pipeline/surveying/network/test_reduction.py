import math

import numpy as np
import pytest

from tankcal.model.fieldbook import Setup, Sighting
from tests.pipeline.surveying.network.fieldwork import (
    ARCSEC,
    Station,
    book,
    codes,
    located,
    ring,
    shape_error,
    shell,
)


def test_faces_cancel_the_instruments_errors_and_correct_single_readings():
    points, stations, truth = ring(), [], []
    names, collimation, index = list(points), 20 * ARCSEC, 30 * ARCSEC

    def read(station, name, point, face, turned=0.0):
        level = math.dist(point[:2], station.centre[:2]) / math.dist(point, station.centre)
        station.sight(name, point, face=face, errors=((3 - 2 * face) * collimation / level + turned, index, 0))

    for n, name in enumerate(names):
        stations.append(station := Station(name, points[name], zero=n))
        for turned in (1.0, 2.0, 0.0):  # the circle is turned between rounds
            for face in (1, 2):
                for target in (names[n - 1], names[(n + 1) % 6]):
                    read(station, target, points[target], face, turned)
        for point in shell(points[name]):
            truth.append(point)
            read(station, str(len(truth)), point, 1)
    sighted = located(book(stations))
    assert shape_error(sighted.points, np.array(truth)) < 2e-6
    assert sighted.report.face_errors["job.csv"].as_json() == pytest.approx(
        {"collimation_arcsec": 20, "index_arcsec": 30}, abs=0.05
    )


def test_two_faces_of_a_detail_point_are_one_point_and_a_scatter_is_reported():
    station = Station("S", (0, 0, 0)).sight("P", (10, 0, 1.5)).sight("P", (10, 0, 1.5), face=2, errors=(0, 0, 0.002))
    sighted = located(book([station]))
    assert sighted.points == pytest.approx(np.array([(10.001, 0, 1.5)])) and not sighted.notices
    assert codes(located(book([station.sight("P", (10.02, 0, 1.5))]))) == {"rounds-disagree"}


def test_two_faces_that_disagree_in_distance_are_reported():
    station = Station("S", (0, 0, 0)).sight("P", (10, 0, 1.5)).sight("P", (10.02, 0, 1.5), face=2)
    assert codes(located(book([station]))) == {"rounds-disagree"}


def test_curvature_and_refraction_raise_a_level_sight_by_the_textbook_amount():
    level = Setup("S", (Sighting("P", 0.0, math.pi / 2, 1000.0),))
    assert located(book([level]), network={"curvature": True}).points[0, 2] == pytest.approx(0.0683, abs=1e-4)
