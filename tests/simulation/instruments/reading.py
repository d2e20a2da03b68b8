"""Scenarios without noise, and their files read back with other people's readers."""

import csv
import json
import tomllib

import laspy
import numpy as np

from tankcal.simulation import Scenario, simulate

EXACT = Scenario(range_noise_mm=0, angle_noise_arcsec=0, offset_m=(0, 0, 0), heading_deg=0, points=20_000)
PERFECT = EXACT.changed(roughness=0, clutter=(), joints="butt", diameter_mm=10_000, height_mm=6000, bottom="flat")


def described(folder):
    survey = tomllib.loads((folder / "survey.toml").read_text(encoding="utf-8"))
    return survey, json.loads((folder / "truth.json").read_text(encoding="utf-8"))


def scanned(folder, scenario, **changes):
    """The points, their classes, and each one's station."""
    survey, _ = described(simulate(folder, scenario, classes=True, **changes))
    clouds = [laspy.read(folder / scan["file"]) for scan in survey["scan"]]
    stations = np.repeat([scan["station"] for scan in survey["scan"]], [len(cloud) for cloud in clouds], axis=0)
    return np.vstack([cloud.xyz for cloud in clouds]), np.concatenate([cloud.user_data for cloud in clouds]), stations


def radii(points):
    return np.hypot(points[:, 0], points[:, 1])


def table(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
