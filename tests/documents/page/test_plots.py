import math
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from defusedxml import ElementTree
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse
from matplotlib.text import Text

import tankcal
from tankcal.documents import plots
from tankcal.documents.figures.scales import COLOURS
from tankcal.documents.figures.series import leading_inputs
from tankcal.documents.language import Language
from tankcal.pipeline.shapes.choice import drawing_of
from tests.documents.page.known_tank import BLIND_DEG, DENT, HUMP, LEAN, LEAN_DEG

BY_LEVEL = ("capacity", "terms", "budget")
PLOTS = {
    "known": ("shell_map", "bottom_map", "sections", "tilt", "settlement", *BY_LEVEL),
    "horizontal-scan": ("shell_map", "low_head_map", "high_head_map", "sections", "tilt", *BY_LEVEL),
    "vertical-traverse": ("shell_map", "sections", "tilt", *BY_LEVEL, "network"),
    "tape": BY_LEVEL,
    "box": ("capacity", "budget"),
}


def drawn(result, name, lang="en"):
    ax = Figure().add_subplot()
    assert getattr(plots, name)(result, ax, lang) is ax
    return ax


def line(ax, label):
    return next(each for each in ax.lines if each.get_label().startswith(label)).get_xydata().T


def fits(figure):
    box = figure.get_tightbbox(FigureCanvasAgg(figure).get_renderer())
    return min(box.x0, box.y0, *(figure.get_size_inches() - box.p1)) >= 0


def extreme(ax, pick):
    """The place and value of a map's lowest or highest cell, as it is drawn."""
    mesh = ax.collections[0]
    i, j = np.unravel_index(pick(mesh.get_array()), mesh.get_array().shape)
    return *mesh.get_coordinates()[i : i + 2, j : j + 2].mean(axis=(0, 1)), mesh.get_array()[i, j]


@pytest.mark.parametrize("kind", PLOTS)
def test_a_result_names_its_plots(calibrated, kind):
    assert plots.available(calibrated(kind)) == PLOTS[kind]


@pytest.mark.parametrize(("kind", "lang"), [("known", "ru"), ("horizontal-scan", "ro"), ("vertical-traverse", "ru")])
def test_every_plot_is_translated_has_units_and_fits_its_figure(calibrated, kind, lang):
    result, say = calibrated(kind), Language(lang)
    for name in ("terms", "budget", "network") if kind == "vertical-traverse" else PLOTS[kind]:
        figure = plots.figure(result, name, say)
        assert fits(figure), name
        ax = figure.axes[0]
        for words in (ax.get_xlabel(), ax.get_ylabel(), *(bar.get_ylabel() for bar in ax.child_axes)):
            assert re.search(", (°|mm|m|m³|мм|м|м³)$", words), name
        texts = " ".join(each.get_text() for each in figure.findobj(Text))
        assert not re.search(r"\d\.\d", texts), name
        assert lang != "ru" or not re.search("[a-z]", texts), name
    assert not say.untranslated


def test_the_shell_map_has_the_dent_and_the_blind_strip_where_they_were_put(calibrated):
    ax = drawn(calibrated("known"), "shell_map")
    bearing, level, depth = extreme(ax, np.argmin)
    assert (bearing, level) == (pytest.approx(DENT.bearing_deg, abs=2), pytest.approx(DENT.at_m, abs=0.2))
    assert depth == pytest.approx(-DENT.size_mm, abs=3)
    hatched = next(each for each in ax.collections if each.get_gid() == "unseen").get_paths()[0]
    marked = hatched.contains_points([(each, 4) for each in (BLIND_DEG[0] - 5, np.mean(BLIND_DEG), BLIND_DEG[1] + 5)])
    assert marked.tolist() == [False, True, False]


def test_the_bottom_map_is_seen_from_above_with_the_datum_at_the_top(calibrated):
    ax = drawn(calibrated("known"), "bottom_map")
    turn = math.radians(HUMP.bearing_deg)
    *place, height = extreme(ax, np.argmax)
    assert place == pytest.approx([HUMP.at_m * math.sin(turn), HUMP.at_m * math.cos(turn)], abs=0.25)
    assert height == pytest.approx(HUMP.size_mm, abs=3)
    assert line(ax, "Datum").ravel() == pytest.approx([0, 5.5], abs=0.01)


def test_a_section_shows_the_dent_magnified_as_its_title_says(calibrated):
    ax = drawn(calibrated("known"), "sections")
    times = float(ax.get_title("left").partition("×")[2])
    section = next(each for each in ax.lines if each.get_label().startswith("Level 5"))
    x, y = section.get_xydata().T
    deepest = np.nanargmin(np.hypot(x, y))
    depth_mm = DENT.size_mm * math.exp(-((float(section.get_label()[6:10]) - DENT.at_m) ** 2) / 0.8)
    assert 1000 * (6 - math.hypot(x[deepest], y[deepest])) / times == pytest.approx(depth_mm, abs=3)
    assert math.degrees(math.atan2(x[deepest], y[deepest])) == pytest.approx(DENT.bearing_deg, abs=3)


def test_the_centres_follow_the_lean(calibrated):
    ax = drawn(calibrated("known"), "tilt")
    level, along = line(ax, "Along")
    assert along == pytest.approx(1000 * LEAN * level, abs=3)
    assert float(re.search(r"(\d+)°", ax.get_title("left"))[1]) == pytest.approx(LEAN_DEG, abs=2)


def test_the_settlements_plane_passes_through_a_tilted_edge(calibrated):
    result = calibrated("known")
    bearing = np.arange(0.0, 360, 45)
    level = 3 + 20 * np.cos(np.radians(bearing - 100))
    found = {"bearing_deg": bearing, "level_mm": level, "mean_mm": 3, "amplitude_mm": 20, "highest_bearing_deg": 100}
    form = {"dents": [], "settlement": result.geometry["form"]["settlement"] | found}
    ax = drawn(replace(result, geometry={**result.geometry, "form": form}), "settlement")
    assert np.interp(bearing, *line(ax, "Plane")) == pytest.approx(line(ax, "Stations")[1], abs=0.01)


def test_the_terms_and_the_main_one_add_up_to_the_table(calibrated):
    result = calibrated("tape")
    lesser = sum(each.get_ydata() for each in drawn(result, "terms").lines if not each.get_label().startswith("_"))
    main = result.capacity.summed_to(result.capacity.terms["cylinder"], result.table.level_mm)
    assert main + lesser == pytest.approx(line(drawn(result, "capacity"), "Volume")[1], abs=1e-6)


@pytest.mark.parametrize("kind", ["known", "tape", "box"])
def test_the_budgets_curves_make_up_the_tables_uncertainty(calibrated, kind):
    result = calibrated(kind)
    combined, *inputs = (each.get_ydata() for each in drawn(result, "budget").lines)
    assert len(inputs) == len(leading_inputs(result.budget, Language())) <= 7
    assert 2 * np.linalg.norm(inputs, axis=0) == pytest.approx(result.table.uncertainty_m3)
    assert 2 * combined == pytest.approx(result.table.uncertainty_m3)


def test_an_ellipse_is_its_points_covariance_magnified(calibrated):
    result = calibrated("vertical-traverse")
    ax = drawn(result, "network")
    times = float(re.search(r"×([\d,]+)", ax.get_legend().get_texts()[-1].get_text())[1].replace(",", ""))
    ellipses = {each.center: each for each in ax.patches if type(each) is Ellipse}
    points = list(result.geometry["network"]["points"].values())
    assert len(ellipses) == len(points) > 3
    for point in points:
        centre = point["x"], point["y"]
        rim = ellipses[centre].get_patch_transform().transform([(1, 0), (0.6, 0.8), (0, 1), (-0.8, 0.6)])
        off_mm, weight = 1000 * (rim - centre) / times, np.linalg.inv(np.array(point["covariance_mm2"])[:2, :2])
        assert np.einsum("ni,ij,nj->n", off_mm, weight, off_mm) == pytest.approx(1, rel=1e-4)


def test_a_network_on_a_map_grid_fits_its_figure(calibrated):
    result = calibrated("vertical-traverse")
    points = {
        name: point | {"x": point["x"] + 12_412_000, "y": point["y"] + 6_178_000}
        for name, point in result.geometry["network"]["points"].items()
    }
    x, y, z = result.geometry["cylinder"]["centre_m"]
    cylinder = result.geometry["cylinder"] | {"centre_m": (x + 12_412_000, y + 6_178_000, z)}
    moved = {**result.geometry, "cylinder": cylinder, "network": {"points": points}}
    assert fits(plots.figure(replace(result, geometry=moved), "network", "ru"))


def test_a_stations_name_is_never_mathtext_or_markup(calibrated):
    result = calibrated("vertical-traverse")
    names = [r"$\nonsense{$", "--> <b>&\x01", "站" * 200]
    points = dict(zip(names, result.geometry["network"]["points"].values(), strict=False))
    named = replace(result, geometry={**result.geometry, "network": {"points": points}})
    assert names[0] in [each.get_text() for each in drawn(named, "network").texts]
    assert ElementTree.fromstring(plots.picture(named, "network")).tag.endswith("svg")


def test_a_stored_result_gives_the_same_picture(calibrated, tmp_path):
    tankcal.save_result(calibrated("known"), tmp_path)
    assert plots.picture(tankcal.load_result(tmp_path), "shell_map") == plots.picture(calibrated("known"), "shell_map")


def test_pyplot_is_used_only_without_axes(calibrated, tmp_path):
    tankcal.save_result(calibrated("box"), tmp_path)
    script = """if True:
        import sys, matplotlib, tankcal
        from tankcal.documents import plots
        result, size = tankcal.load_result(sys.argv[1]), matplotlib.rcParams["font.size"]
        plots.picture(result, "budget", "ru", "png")
        assert "matplotlib.pyplot" not in sys.modules and matplotlib.rcParams["font.size"] == size
        matplotlib.use("agg")
        assert plots.capacity(result).figure is sys.modules["matplotlib.pyplot"].gcf()
    """
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True, timeout=120)


def test_a_plot_that_the_result_lacks_is_refused(calibrated):
    with pytest.raises(tankcal.InputError, match="bottom_map"):
        drawn(calibrated("box"), "bottom_map")
    with pytest.raises(tankcal.InputError, match="capacity, budget"):
        plots.figure(calibrated("box"), "shell")


# Viénot, Brettel and Mollon (1999): linear RGB as a protanope and a deuteranope see it.
@pytest.mark.parametrize(
    "eye",
    [
        np.eye(3),
        [[0.1124, 0.8876, 0], [0.1124, 0.8876, 0], [0.004, -0.004, 1]],
        [[0.2928, 0.7072, 0], [0.2928, 0.7072, 0], [-0.0223, 0.0223, 1]],
    ],
)
def test_the_colour_scale_grows_lighter_at_every_step(eye):
    linear = np.array([to_rgb(each) for each in COLOURS]) ** 2.2 @ np.transpose(eye)
    lightness = 116 * np.cbrt(linear @ [0.2126, 0.7152, 0.0722]) - 16
    assert np.diff(lightness).min() > 7


def test_a_coarser_surface_keeps_the_mean_and_every_unseen_cell(calibrated):
    bottom = drawing_of(calibrated("known")).surfaces["bottom"]
    unseen = np.zeros_like(bottom.unseen)
    unseen[7, 9] = True
    coarse = replace(bottom, unseen=unseen).coarser(120, 30)
    assert coarse.value_mm == pytest.approx(bottom.value_mm.reshape(120, 3, 30, 4).mean(axis=(1, 3)))
    assert np.argwhere(coarse.unseen).tolist() == [[2, 2]]
