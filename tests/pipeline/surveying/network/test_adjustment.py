"""Gama files through `tankcal adjust`, against an independent solver and closed forms."""

import json
import re

import numpy as np
import pytest

from tests.pipeline.surveying.network.gama_networks import AXES, Reading, Site, document, everything

ADJUSTED, FIXED = 'adj="xyz"', 'fix="xyz"'


@pytest.fixture
def adjust(tankcal_cli, tmp_path):
    def run(text, status=0):
        (path := tmp_path / "сеть 1.gkf").write_text(text, encoding="utf-8")
        outcome = tankcal_cli("adjust", path, "--json")
        assert outcome.status == status, outcome.err
        return json.loads(outcome.out) if status < 2 else outcome.err

    return run


def table(result, names, keys="xyz"):
    return np.array([[result["points"][name][key] for key in keys] for name in names])


def warnings(result):
    return {each["code"] for each in result["warnings"]}


def held(site, *fixed):
    """The file with these points fixed, and no coordinates for the others."""
    roles = {name: FIXED if name in fixed else ADJUSTED for name in site.truth}
    return site.text(roles, {name: site.truth[name] for name in fixed})


@pytest.mark.parametrize("clockwise", [True, False])
@pytest.mark.parametrize(("seed", "axes"), list(enumerate(AXES)))
def test_every_kind_of_observation_in_every_convention(adjust, seed, axes, clockwise):
    site = everything(seed, axes=axes, clockwise=clockwise, degrees=(seed + clockwise) % 2)
    result, (points, squares, cofactors) = adjust(held(site, "P0")), site.solved(["P0"])
    assert table(result, points) == pytest.approx(np.array(list(points.values())), abs=1e-6, rel=0)
    assert (result["observations"], result["degrees_of_freedom"]) == (83, 70)
    assert result["variance_factor"] == pytest.approx(squares / 70, rel=1e-4)
    expected = 1e6 * result["variance_factor"] * cofactors[3:6, 3:6]
    assert np.array(result["points"]["P2"]["covariance_mm2"]) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("tags", "fixed"),
    [
        (("direction",), 2),
        (("angle",), 2),
        (("azimuth",), 2),
        (("distance",), 3),
        (("azimuth", "distance"), 1),
        (("direction", "z-angle"), 2),
        (("angle", "s-distance", "z-angle"), 2),
        (("s-distance",), 4),
    ],
)
def test_starting_coordinates_are_found(adjust, seed, tags, fixed):
    site = Site(seed, AXES[3 * seed], clockwise=seed != 1, count=6).sight_all(*tags)
    names, keys = list(site.truth), "xyz" if {"z-angle", "s-distance"} & set(tags) else "xy"
    roles = {name: FIXED if name in names[:fixed] else ADJUSTED for name in names}
    found, guided = adjust(held(site, *names[:fixed])), adjust(site.text(roles, site.truth))
    assert table(found, names, keys) == pytest.approx(table(guided, names, keys), abs=1e-5, rel=0)
    assert table(found, names, "xy") == pytest.approx(np.array(list(site.truth.values()))[:, :2], abs=0.05, rel=0)


def test_a_network_that_hangs_between_its_fixed_points_is_not_started_by_a_guess(adjust):
    site = Site(3, count=6)
    legs = ((1, 2), (2, 3), (1, 3), (0, 3), (3, 4), (4, 5))
    site.observe("obs", [Reading("direction", "P1", "P2")])  # the first pair, from which only distances lead on
    for a, b in legs:
        site.observe("obs", [Reading("distance", f"P{a}", f"P{b}")])
    site.observe("obs", [Reading("direction", "P3", f"P{n}") for n in (0, 1, 4)])
    site.observe("obs", [Reading("direction", "P4", f"P{n}") for n in (2, 3, 5)])
    found = table(adjust(held(site, "P0", "P5")), site.truth, "xy")
    assert found == pytest.approx(np.array(list(site.truth.values()))[:, :2], abs=0.05, rel=0)


@pytest.mark.parametrize(
    ("tags", "keys", "defect"),
    [
        (("direction", "s-distance", "z-angle"), "xyz", 4),
        (("s-distance",), "xyz", 6),
        (("direction", "z-angle"), "xyz", 5),
        (("distance",), "xy", 3),
        (("direction",), "xy", 4),
        (("distance", "azimuth"), "xy", 2),
    ],
)
def test_a_free_network_moves_its_constrained_points_least(adjust, tags, keys, defect):
    site = Site(defect, "sw", count=6).sight_all(*tags)
    given = {name: point + site.rng.normal(0, 0.02, 3) for name, point in site.truth.items()}
    anchors = list(given)[:4]
    result = adjust(site.text({name: f'adj="{keys.upper() if name in anchors else keys}"' for name in given}, given))
    assert result["defect"] == defect and "network-free" not in warnings(result)
    if defect <= 4:  # past that, the other solver lets the tripods' heights set the tilt or the scale
        assert result["sum_of_squares"] == pytest.approx(site.solved()[1], rel=1e-3)
    assert 0.3 < result["variance_factor"] < 2
    points = table(result, anchors, keys)
    moves, arms = points - [given[name][: len(keys)] for name in anchors], points - points.mean(axis=0)
    assert moves.sum(axis=0) == pytest.approx(0, abs=1e-6) and np.abs(moves).max() < 0.1
    if "azimuth" not in tags:
        assert np.sum(arms[:, 0] * moves[:, 1] - arms[:, 1] * moves[:, 0]) == pytest.approx(0, abs=1e-4)
    if not any("distance" in tag for tag in tags):
        assert np.sum(arms * moves) == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(("tag", "words", "size"), [("direction", "direction", 2e-4), ("s-distance", "slope", 0.06)])
@pytest.mark.parametrize("station", range(4))
def test_a_blunder_is_named_with_its_line_and_size(adjust, station, tag, words, size):
    site = Site(station).sight_all("direction", "s-distance", "z-angle")
    _, readings, values, *_ = site.groups[station]
    row = next(n for n, each in enumerate(readings) if (each.tag, each.end) == (tag, "P4"))
    values[row] += size
    result = adjust(text := held(site, "P0", "P2"), status=1)
    worst = result["worst_residuals"][0]
    assert re.fullmatch(f"{words}.* P{station} - P4", worst["observation"])
    assert f'<{tag} to="P4"' in text.splitlines()[int(worst["place"].removeprefix("line ")) - 1]
    assert worst["likely_error"] == pytest.approx(size * (206_265 if tag == "direction" else 1000), rel=0.25)
    assert not result["variance_test"]["passed"] and not result["passed"]


@pytest.mark.parametrize(("row", "size"), [(3, 1.0), (3, np.pi), (7, 30.0), (11, 0.2)])
def test_a_gross_error_is_left_out_and_fails_the_run(adjust, row, size):
    site = Site(1).sight_all("direction", "s-distance", "z-angle")
    site.groups[1][2][row] += size
    result = adjust(held(site, "P0", "P2"), status=1)
    assert [each["name"] for each in result["checks"] if not each["passed"]] == ["gross-error"]
    assert table(result, site.truth) == pytest.approx(np.array(list(site.truth.values())), abs=0.01, rel=0)


def test_vectors_alone_need_no_starting_coordinates(adjust):
    site = Site(2, "ne")
    for start, end in ((0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (3, 1)):
        site.observe("vectors", [Reading("vec", f"P{start}", f"P{end}", axis=k) for k in range(3)], band=2)
    points = site.solved(["P0"])[0]
    assert table(adjust(held(site, "P0")), points) == pytest.approx(np.array(list(points.values())), abs=1e-6, rel=0)


LOOP = """<point id="A" z="10" {}/><point id="B" adj="z"/><point id="C" adj="z"/>
<height-differences><dh from="A" to="B" val="1.000" dist="1"/><dh from="B" to="C" val="2.000" dist="2"/>
<dh from="C" to="A" val="-2.988" dist="3"/></height-differences>"""


@pytest.mark.parametrize("role", ['fix="z"', 'adj="Z"', 'fix="xyz"'])
def test_a_levelling_loop_shares_its_misclosure_by_length(adjust, role):
    result = adjust(document(LOOP.format(role), parameters='sigma-apr="4"'))
    assert table(result, "ABC", "z").ravel() == pytest.approx([10, 10.998, 12.994])
    assert result["variance_factor"] == pytest.approx(12**2 / (16 * 6))
    assert result["sigma0_aposteriori"] == pytest.approx(12 / 6**0.5)
    assert result["points"]["B"]["x"] is None


BASE = '<point id="A" x="0" y="0" fix="xy"/><point id="B" x="0" y="2000" fix="xy"/><point id="C" adj="xy"/>\n'
POLAR = BASE + '<obs from="A"><angle bs="B" fs="C" val="100"/><distance to="C" val="4000"/></obs>\n'
DEFAULTS = 'angle-stdev="10" distance-stdev="5 3 0.5"'


@pytest.mark.parametrize(
    "body",
    [POLAR, POLAR.replace('bs="B" fs="C"', 'to="B" rs="C"'), POLAR.replace('"100"', '"-300"')],
)
def test_default_deviations_give_the_error_ellipse_of_a_polar_point(adjust, body):
    point = adjust(document(body, defaults=DEFAULTS))["points"]["C"]
    assert (point["x"], point["y"]) == pytest.approx((4000, 0), abs=1e-6)
    assert (point["sd_x_mm"], point["sd_y_mm"]) == pytest.approx((5 + 3 * 2, 20 * np.pi))
    assert (point["ellipse"]["major_mm"], point["ellipse"]["minor_mm"]) == pytest.approx((20 * np.pi, 11))


@pytest.mark.parametrize(
    "more",
    [
        '<point id="D" adj="xy"/><obs from="A"><distance to="D" val="50"/></obs>',
        '<point id="D" x="30" y="40" adj="xy"/><obs from="A"><distance to="D" val="50"/></obs>',
        '<point id="D" adj="xy"/><obs><distance from="A" to="D" val="1500"/>'
        '<distance from="B" to="D" val="900"/></obs>',
        '<point id="D" x="9" y="9" adj="xy"/><point id="E" x="9" y="59" adj="xy"/>'
        '<obs from="E"><distance to="D" val="50"/><azimuth to="D" val="200" stdev="5"/></obs>',
    ],
)
def test_points_that_are_not_determined_are_named_and_the_rest_is_adjusted(adjust, more):
    result = adjust(document(POLAR + more, defaults=DEFAULTS))
    assert set(result["points"]) == {"A", "B", "C"} and result["points"]["C"]["x"] == pytest.approx(4000)
    assert warnings(result) == {"points-undetermined"} and "determine D" in result["warnings"][0]["message"]


def test_an_observation_to_a_point_without_a_role_is_counted(adjust):
    more = '<point id="D" fix="xy"/><obs from="A"><distance to="D" val="5"/><distance to="E" val="5"/></obs>'
    result = adjust(document(POLAR + more, defaults=DEFAULTS))
    assert [(each["code"], each["values"]["count"]) for each in result["warnings"]] == [("observations-unused", 2)]


def test_a_network_that_determines_nothing_is_refused(adjust):
    text = document(BASE + '<obs from="A"><distance to="C" val="5"/></obs>', defaults=DEFAULTS)
    assert "do not determine C" in adjust(text, status=2)


def test_the_listing_shows_points_and_the_variance_test(tankcal_cli, tmp_path):
    (path := tmp_path / "loop.xml").write_text(document(LOOP.format('fix="z"'), parameters='sigma-apr="4"'), "utf-8")
    outcome = tankcal_cli("adjust", path)
    assert outcome.status == 0 and re.search(r"^B +10\.9980 ", outcome.out, re.MULTILINE)
    assert "Variance factor 1.5; chance allows 0.00 to 5.02 at 95 %" in outcome.out
