"""A tank whose volumes have closed forms, as a survey folder: a cylinder of 6 m radius and 8 m height."""

import math

import numpy as np

from tankcal.io.toml_writer import toml_text

RADIUS, HEIGHT, TOP_MM = 6.0, 8.0, 7500
AREA = math.pi * RADIUS**2
DATUM = [RADIUS - 0.5, 0.0, 0.0]


def shell(count=3000, seed=0, radius=lambda angle, z: RADIUS, lean=0.0, noise=0.0005):
    random = np.random.default_rng(seed)
    angle, z = random.uniform(0, math.tau, count), random.uniform(0, HEIGHT, count)
    out = radius(angle, z) + random.normal(0, noise, count)
    return np.column_stack([out * np.cos(angle), out * np.sin(angle) + lean * z, z])


def floor(count=1500, seed=1, height=lambda x, y: 0 * x, noise=0.0005):
    random = np.random.default_rng(seed)
    angle, out = random.uniform(0, math.tau, count), RADIUS * np.sqrt(random.uniform(0, 0.99, count))
    x, y = out * np.cos(angle), out * np.sin(angle)
    return np.column_stack([x, y, height(x, y) + random.normal(0, noise, count)])


def courses(*thickness_mm, **more):
    tops = np.linspace(0, 1000 * HEIGHT, len(thickness_mm) + 1)[1:]
    return [
        {"top_mm": top, "thickness_mm": each, **more} for top, each in zip(tops.tolist(), thickness_mm, strict=True)
    ]


def write(folder, points=None, named=None, **tables):
    """Each of `tables` is merged into the survey's table of that name; None removes it."""
    folder.mkdir(parents=True, exist_ok=True)
    points = np.vstack([shell(), floor()]) if points is None else points
    rows = [*enumerate(np.asarray(points).tolist(), 1), *(named or {}).items()]
    lines = ["point,x,y,z", *(f"{name},{x:.5f},{y:.5f},{z:.5f}" for name, (x, y, z) in rows)]
    (folder / "points.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    keys = {
        "tank": {"id": "plain", "shape": "vertical", "max_level_mm": TOP_MM},
        "conditions": {"side": "inside", "wall_temperature_c": 20},
        "datum": {"point": DATUM},
        "scan": [{"file": "points.csv"}],
    }
    for name, table in tables.items():
        keys[name] = keys.get(name, {}) | table if isinstance(table, dict) else table
    (folder / "survey.toml").write_text(toml_text(keys), encoding="utf-8")
    return folder


def write_outside(folder, points=None, **tables):
    conditions = {"side": "outside", **tables.pop("conditions", {})}
    return write(
        folder, shell() if points is None else points, **{"conditions": conditions, "bottom": {"flat": True}, **tables}
    )


def codes(result):
    return {each.code for each in result.warnings}


def check(result, name):
    return next(each for each in result.checks if each.name == name)
