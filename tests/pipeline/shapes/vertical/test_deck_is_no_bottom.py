import tankcal
from benchmarks.trust_cases import Case


def test_a_floating_roof_over_a_wet_floor_is_not_taken_for_a_vessel_s_bottom(tmp_path):
    harmless = {"floating-roof": 1.0, "toolbox": 1.0, "wet-floor": 7.51, "manhole": 1.0}
    Case(520, "vertical inside", 1350.0, {}, harmless, exact=True).write(tmp_path, 200_000)
    result = tankcal.calibrate(tmp_path)
    assert result.passed and "floating_roof" in result.geometry
