"""Scans of a plain box with things in it, cast here so that they owe nothing to the simulator."""

import numpy as np

import tankcal

SIZES = np.array([4.0, 3.0, 2.0])
DATUM = [0.9, 0.4, 0.0]
STATIONS = ((1.1, 1.3, 1.0), (3.0, 1.7, 1.1))
CONFIRMED = '[confirmed]\nby = "me"\nlevelled = true\nbare_steel = true\ndatum = true\n'


def returns(station, solids=(), sizes=SIZES, rays=25_000, seed=0):
    """`solids` are boxes, as their lowest and highest corners."""
    random = np.random.default_rng([seed, round(100 * station[0])])
    steps = random.normal(size=(rays, 3))
    steps /= np.linalg.norm(steps, axis=1, keepdims=True)
    ranges = np.maximum(-np.array(station) / steps, (sizes - station) / steps).min(axis=1)
    for corners in solids:
        ends = (np.array(corners)[:, None] - station) / steps
        enters, leaves = ends.min(axis=0).max(axis=1), ends.max(axis=0).min(axis=1)
        ranges = np.where((enters > 0) & (enters < leaves), np.minimum(ranges, enters), ranges)
    ranges[: rays // 500] *= random.uniform(0.1, 0.99, rays // 500)
    return station + steps * (ranges + random.normal(0, 0.002, rays))[:, None]


def write(
    folder, solids=(), stations=STATIONS, keys="", altered=lambda points, number: points, tank="max_level_mm = 1950"
):
    text = f'[tank]\nshape = "any"\n{tank}\n[conditions]\nside = "inside"\nwall_temperature_c = 20\n'
    text += f"[datum]\npoint = {DATUM}\n{CONFIRMED}"
    for number, station in enumerate(stations):
        np.savetxt(folder / f"{number}.xyz", altered(returns(station, solids), number), "%.4f")
        text += f'[[scan]]\nfile = "{number}.xyz"\nstation = {list(station)}\n'
    (folder / "survey.toml").write_text(text + keys, encoding="utf-8")
    return folder


def run(folder, *arguments, **keywords):
    return tankcal.calibrate(write(folder, *arguments, **keywords))


def error_m3(result, solids=()):
    """At each level."""
    level = result.table.level_mm / 1000
    taken = sum(np.prod(np.subtract(high, low)[:2]) * (level.clip(low[2], high[2]) - low[2]) for low, high in solids)
    return result.table.volume_m3 - (SIZES[0] * SIZES[1] * level - taken)


def codes(result):
    return {point.code for point in result.open_points}
