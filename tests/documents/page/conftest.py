import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import tankcal
from tankcal.documents.files import document_writers
from tests import plain_tank as tank
from tests.documents.document_surveys import write_survey
from tests.documents.page.browser import Browser, find_chromium
from tests.documents.page.known_tank import BLIND_DEG, DENT, HUMP, LEAN, at_bearing
from tests.folders import SAMPLES


def known_survey(folder):
    """Its datum lies along x, so that a bearing is minus the angle of plane geometry."""

    def radius(angle, z):
        apart = np.angle(np.exp(1j * (angle + math.radians(DENT.bearing_deg)))) * tank.RADIUS
        return tank.RADIUS - DENT.size_mm / 1000 * np.exp(-(apart**2 + (z - DENT.at_m) ** 2) / 0.8)

    def height(x, y):
        hump_x, hump_y = at_bearing(HUMP.bearing_deg, HUMP.at_m)
        return HUMP.size_mm / 1000 * np.exp(-((x - hump_x) ** 2 + (y - hump_y) ** 2) / 1.2)

    shell = tank.shell(12_000, radius=radius, lean=LEAN)
    bearing = -np.degrees(np.arctan2(shell[:, 1], shell[:, 0])) % 360
    seen = (bearing < BLIND_DEG[0]) | (bearing > BLIND_DEG[1])
    points = np.vstack([shell[seen], tank.floor(11_000, height=height)])
    return tank.write(folder, points, course=tank.courses(8, 6), tank={"dead_level_mm": 300})


@pytest.fixture(scope="session")
def calibrated(tmp_path_factory):
    """The result of "known", of a sample, or of one of the documents' surveys."""

    @cache
    def result_of(kind):
        if (SAMPLES / kind).is_dir():
            return replace(tankcal.calibrate(SAMPLES / kind), stages={})
        folder = tmp_path_factory.mktemp(kind)
        return tankcal.calibrate(known_survey(folder) if kind == "known" else write_survey(folder, kind))

    return result_of


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    if not find_chromium():
        pytest.skip("needs Chromium, on Linux or macOS: on Debian, apt-get install chromium")
    running = Browser(tmp_path_factory.mktemp("chromium"))
    yield running
    running.close()


@pytest.fixture
def show(browser, tmp_path):
    def shown(result, lang="en", **how):
        tankcal.save_result(result, tmp_path, document_writers(result, "html", lang))
        browser.open(tmp_path / "report.html", **how)
        return np.genfromtxt(tmp_path / "table.csv", delimiter=",", names=True)

    yield shown
    assert not browser.errors
    assert [url for url in browser.requests if not url.startswith("data:")] == [(tmp_path / "report.html").as_uri()]
