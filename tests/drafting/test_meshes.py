import re

import tankcal
from tankcal.drafting.draft import draft_survey, save_draft
from tests.pipeline.methods.mesh.solids import arrays, box, written


def test_a_folder_with_a_mesh_gives_its_table_once_the_proposals_are_accepted(tmp_path):
    written(tmp_path, *arrays(box((6000, 4000, 3000), (1000, 0, 500))), "hold.stl")
    draft = draft_survey(tmp_path)
    assert draft.keys_to_fill == ["conditions.wall_temperature_c", "datum.point", "mesh.units"] and not draft.warnings
    save_draft(re.sub(r"(?m)^# (\[datum|point|units)", r"\1", draft.text()), tmp_path)
    assert round(tankcal.calibrate(tmp_path).table.volume_m3[-1], 6) == 72


def test_a_hole_is_told_at_once(tmp_path):
    vertices, faces = arrays(box((6, 4, 3)))
    written(tmp_path, vertices, faces[1:], "hold.obj")
    assert [error.cause.code for error in draft_survey(tmp_path).warnings] == ["meshes.hole"]
