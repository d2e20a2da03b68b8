"""A table against the true one."""

import pytest

from tankcal.model.errors import InputError
from tankcal.simulation import score
from tankcal.simulation.__main__ import main as scoring_program


def test_score(tmp_path):
    truth, table = tmp_path / "truth.csv", tmp_path / "table.csv"
    truth.write_text("level_mm,volume_m3,allowed_error_m3\n0,1,0.1\n10,5,0.2\n20,10,1\n", encoding="utf-8")
    table.write_text("level_mm,volume_m3\n0,1.05\n5,3\n10,4.7\n20,10.5\n", encoding="utf-8")
    found = score(table, truth)
    assert tuple(vars(found).values()) == pytest.approx((1.5, 10, 0.5, 5))
    assert not found.passed
    for rows, words in [("0,1\n20,10", "no volume at 10 mm"), ("0,1\n10,nan\n20,10", "not finite"), ("0", "missing")]:
        table.write_text(f"level_mm,volume_m3\n{rows}\n", encoding="utf-8")
        with pytest.raises(InputError, match=words):
            score(table, truth)


def test_scoring_as_a_program(tmp_path, capsys):
    truth, table = tmp_path / "truth.csv", tmp_path / "table.csv"
    truth.write_text("level_mm,volume_m3,allowed_error_m3\n0,1,0.1\n", encoding="utf-8")
    for volume, status, words in [(1.05, 0, "+5.0000 %"), (1.2, 1, "FAILED")]:
        table.write_text(f"level_mm,volume_m3\n0,{volume}\n", encoding="utf-8")
        assert scoring_program([table, truth]) == status
        assert words in capsys.readouterr().out
    assert scoring_program([table]) == scoring_program([table, tmp_path / "none.csv"]) == 2
