"""Tables by trim and heel, and the closed surface that every geometric method gives."""

import numpy as np
import pytest
from manifold3d import Manifold
from pypdf import PdfReader

import tankcal
from tankcal.documents.figures.exports import export_writers
from tankcal.documents.files import document_writers
from tankcal.documents.language import Language
from tankcal.io.results import CLOSED_SURFACE, load_result, save_documents, save_result
from tankcal.io.results.manifest import fingerprint
from tankcal.io.survey import load_survey
from tankcal.model.polyhedron import Polyhedron
from tankcal.pipeline.volume.polyhedra import volumes_below
from tankcal.verification import verify
from tests.folders import SAMPLES
from tests.pipeline.methods.mesh.solids import arrays, box, calibrated, hold, mesh_survey, volume_under, warned
from tests.pipeline.methods.surveys import refusal, survey_of

ATTITUDE = {"trim_m": [2.0, -1.5, 0.0], "heel_deg": [0.0, -4.0, 12.0], "length_m": 50}


def assert_attitudes_of(tables, solid, datum, share):
    for trim, by_heel in zip(tables.trim_m, tables.volume_m3, strict=True):
        for heel, volumes in zip(tables.heel_deg, by_heel, strict=True):
            true = volume_under(solid, tables.level_mm[::4], datum, trim / 50, heel)
            np.testing.assert_allclose(volumes[::4], true, rtol=0, atol=share * solid.volume())


def test_every_attitude_is_exact_even_where_the_liquid_stands_over_the_tables_top(tmp_path):
    result = calibrated(tmp_path, *arrays(hold()), attitude=ATTITUDE, tank={"max_level_mm": 2800})
    assert_attitudes_of(result.attitudes, hold(), (2, 1, 0), 1e-7)


def test_a_wall_sided_tank_has_the_textbooks_corrections(tmp_path):
    tables = calibrated(tmp_path, *arrays(box((6, 4, 3))), attitude=ATTITUDE).attitudes
    assert tables.trim_correction_mm[:, 15] == pytest.approx([-40, 30, 0])  # the middle is 1 m forward of the pipe
    assert tables.heel_correction_mm[:, 15] == pytest.approx(-1000 * np.tan(np.radians([0, -4, 12])))


def test_the_tables_corrections_hold_at_every_attitude(tmp_path):
    deadwood = [{"shape": "volume", "volume_m3": 0.72, "bottom_mm": 0, "top_mm": 3000}]
    plain = calibrated(tmp_path, *arrays(box((6, 4, 3))), attitude=ATTITUDE)
    keys = {"attitude": ATTITUDE, "deadwood": deadwood, "conditions": {"wall_temperature_c": 0}}
    result = calibrated(tmp_path, *arrays(box((6, 4, 3))), **keys)
    assert result.attitudes.volume_m3 == pytest.approx(plain.attitudes.volume_m3 * 0.99 * (1 + 60 * 11.5e-6))
    assert "placeless" in warned(result)


def test_dimensions_are_tilted_from_their_low_end():
    sizes = {"diameter_mm": 2000, "length_mm": 6000, "dip_from_low_end_mm": 1000}
    result = tankcal.calibrate(survey_of(dimensions=sizes, attitude=ATTITUDE), step_mm=100)
    drum = Manifold.cylinder(6, 1, -1, 2000).rotate((0, 90, 0))
    assert_attitudes_of(result.attitudes, drum, (1, 0, -1), 1e-5)


def test_the_tables_are_stored_and_an_edit_shows(tmp_path):
    result, out = calibrated(tmp_path, *arrays(hold()), attitude=ATTITUDE), tmp_path / "out"
    save_result(result, out)
    stored = load_result(out)
    assert np.array_equal(stored.attitudes.volume_m3, result.attitudes.volume_m3)
    assert fingerprint(stored) == fingerprint(result) and verify(out).verified
    text = (out / "attitudes.csv").read_text(encoding="utf-8")
    assert text.startswith("trim_m,heel_deg,level_mm,volume_m3\n2,0,0,")
    (out / "attitudes.csv").write_text(text.replace("\n-1.5,12,100,", "\n-1.5,12,100,1"), encoding="utf-8")
    assert [change.file for change in verify(out).changes] == ["attitudes.csv"]


def test_a_compartment_from_another_simulator(tmp_path, outside_data):
    survey = outside_data / "features" / "mesh"
    result = tankcal.calibrate(survey)
    save_result(result, tmp_path)
    true = np.loadtxt(survey / "truth.csv", delimiter=",", skiprows=1)
    assert np.abs(result.table.volume_m3 - true[:, 1]).max() < 1e-6 * true[-1, 1]
    found, tilted = (
        np.loadtxt(each, delimiter=",", skiprows=1)
        for each in (tmp_path / "attitudes.csv", survey / "truth-attitudes.csv")
    )
    assert np.abs(found[found[:, 2] % 100 == 0] - tilted).max() < 1e-6 * true[-1, 1]
    assert result.status == "final" and verify(tmp_path, survey).verified


@pytest.mark.parametrize(
    ("tables", "code"),
    [
        ({"attitude": {"trim_m": [1.0]}}, "attitudes.no-length"),
        ({"attitude": {"trim_m": [50.0], "length_m": 80}}, "attitudes.trim-steep"),
        ({"attitude": {"heel_deg": [1.0, 1.0]}}, "attitudes.repeated"),
        ({"attitude": ATTITUDE, "dimensions": {"roll_deg": 3}}, "attitudes.not-with"),
    ],
)
def test_what_cannot_be_tilted_is_refused(tables, code):
    assert refusal(lambda: tankcal.calibrate(survey_of(**tables))).cause.code == code


def test_doses_alone_have_no_surface():
    dosed = next(each for each in map(load_survey, SAMPLES.glob("*/survey.toml")) if each.doses and not each.tape)
    tilted = dosed.model_copy(update={"attitude": survey_of(attitude=ATTITUDE).attitude})
    assert refusal(tankcal.calibrate, tilted).cause.code == "attitudes.no-surface"


LYING = {"diameter_mm": 2000, "length_mm": 5000, "slope": 0.02, "dip_from_low_end_mm": 900}
UPRIGHT = {"diameter_mm": 3000, "length_mm": 4000, "slope": 0.02, "dip_from_axis_mm": 900, "tilt_direction_deg": 70}


def heads(*shapes):
    return [{"shape": shape, "depth_mm": depth, **(more[0] if more else {})} for shape, depth, *more in shapes]


def read_back(result, folder):
    export_writers(result)[CLOSED_SURFACE](folder / CLOSED_SURFACE)
    point = tuple(result.geometry.get("datum_m", (0.0, 0.0, 0.0)))
    return tankcal.calibrate(mesh_survey(folder, CLOSED_SURFACE, point))


@pytest.mark.parametrize(
    ("shape", "sizes", "ends"),
    [
        ("horizontal", LYING, heads(("torispherical", 390), ("conical", -300))),
        ("horizontal", LYING, heads(("guppy", 500), ("truncated-cylinder", 400, {"deep_side": "top"}))),
        ("horizontal", {**LYING, "width_mm": 2600}, heads(("elliptical", 400), ("flat", 0))),
        ("vertical", UPRIGHT, heads(("spherical", 500), ("truncated-cone", 600, {"small_diameter_mm": 600}))),
        ("sphere", {"diameter_mm": 6000}, []),
        ("rectangular", {"length_mm": 4000, "width_mm": 2000, "height_mm": 1500, "slope": 0.01}, []),
    ],
)
def test_exported_dimensions_read_back_to_their_table(tmp_path, shape, sizes, ends):
    result = tankcal.calibrate(survey_of(shape, dimensions=sizes, head=ends))
    again = read_back(result, tmp_path)
    misses = again.capacity.volume_at(result.table.level_mm) - result.table.volume_m3
    assert np.abs(misses).max() < 5e-5 * result.table.volume_m3[-1]
    assert again.status == "final"


@pytest.mark.parametrize("sample", ["horizontal-scan", "horizontal-tape", "vertical-scan"])
def test_a_measured_tank_reads_back_to_its_geometric_table(tmp_path, sample):
    result = tankcal.calibrate(SAMPLES / sample)
    capacity, levels = result.capacity, result.table.level_mm
    corrections = ("wall_temperature", "liquid_head", "deadwood", "rings", "dents", "overruled")
    geometric = capacity.summed_to(
        sum(term for name, term in capacity.terms.items() if name not in corrections), levels
    )
    assert np.abs(read_back(result, tmp_path).capacity.volume_at(levels) - geometric).max() < 5e-5 * geometric[-1]


def test_steel_that_is_too_thin_for_faces_is_drowned_where_it_stands():
    vertices, faces = arrays(box((6, 4, 3)))
    solid = Polyhedron(vertices, faces, np.array([[5.0, 0.0, 1.0, 0.25]]))
    assert volumes_below(solid, np.array([1400.0, 1600.0]), (0.1, 0.0)) == pytest.approx([24 * 1.1, 24 * 1.3 - 0.25])


def test_every_document_is_made_of_a_mesh_whatever_its_shape(tmp_path):
    keys = {"attitude": ATTITUDE, "shape": "horizontal", "tank": {"reference_height_mm": 4000}}
    result = calibrated(tmp_path, *arrays(hold()), **keys)
    save_result(result, tmp_path / "out")
    language = Language("ru")
    save_documents(tmp_path / "out", document_writers(load_result(tmp_path / "out"), "all", language))
    text = " ".join(page.extract_text() for page in PdfReader(tmp_path / "out" / "attitudes.pdf").pages)
    assert f"{result.attitudes.volume_m3[1, 2, 20]:.3f}".replace(".", ",") in text
    assert not language.untranslated and verify(tmp_path / "out").verified
