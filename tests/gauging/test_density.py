import json
import subprocess
import sys

import numpy as np
import pytest

from tankcal import InputError
from tankcal.gauging import from_standard, to_standard

PSI = 6.894757
WATER = 999.016
RANGES = {"crude": (610.6, 1163.5), "products": (610.6, 1163.5), "lubricants": (800.9, 1163.5)}


def celsius(fahrenheit):
    return (fahrenheit - 32) / 1.8


def api(degrees):
    return 141.5 / (131.5 + degrees) * WATER


# The figures in the next four tests are worked examples of API MPMS 11.1-2004.
@pytest.mark.parametrize(
    ("group", "density_60f", "fahrenheit", "psi", "ctl", "cpl"),
    [
        ("crude", 946.918739324112, -27.7, 0, 1.033011591958, 1),
        ("crude", 1163.463078189300, 301.93, 1500, 0.938051116886, 1.006460852301),
        ("products", 936.784387011266, 48.04, -7.3, 1.004858068990, 1),
        ("products", 793.5184088, 85, 247.3, 0.986832406683, 1.001646525013),
        ("products", 657.3, 27.3, 1234.5, 1.026475833518, 1.012417396817),
    ],
)
def test_published_factors_from_60f(group, density_60f, fahrenheit, psi, ctl, cpl):
    found = from_standard(group, density_60f, celsius(fahrenheit), psi * PSI, base="60f")
    assert (found.ctl_60f, found.cpl) == pytest.approx((ctl, cpl), abs=1e-11)
    assert found.observed_kg_m3 == pytest.approx(density_60f * ctl * cpl, abs=1e-6)


@pytest.mark.parametrize(
    ("group", "observed", "fahrenheit", "psi", "density_60f", "ctl", "cpl"),
    [
        ("crude", 823.7, 80.3, 0, 832.048516184234, 0.989966310837, 1),
        ("crude", 823.7, 80.3, -5, 832.048516184234, 0.989966310837, 1),
        ("crude", 0.72332 * WATER, -57.95, 113.5, 663.445062852402, 1.088429741690, 1.000685369884),
        ("products", 803.141, 25.3, 267, 787.507922593917, 1.018381017381, 1.001443772976),
        ("products", 0.7322 * WATER, 139, 100, 770.349794252060, 0.948677079691, 1.000911753995),
        ("products", 0.8665 * WATER, 68, 11, 868.722680008428, None, None),
        ("products", api(41.4), 72, 375, 820.670624131605, None, None),
        ("lubricants", api(23.6), 78.7, 128, 917.442430351448, None, None),
        ("lubricants", api(62), 302, 1499.97, 801.061124838869, None, None),
    ],
)
def test_published_observations(group, observed, fahrenheit, psi, density_60f, ctl, cpl):
    found = to_standard(group, observed, celsius(fahrenheit), psi * PSI)
    assert found.density_60f_kg_m3 == pytest.approx(density_60f, abs=1e-9)
    if ctl:
        assert (found.ctl_60f, found.cpl) == pytest.approx((ctl, cpl), abs=1e-11)


def test_published_metric_observations():
    petrol = to_standard("products", 721.1, 82.35, 10005)
    assert petrol.density_15c_kg_m3 == pytest.approx(770.842780077632, abs=1e-9)
    assert petrol.ctl_15c == pytest.approx(0.920854015583, abs=1e-11)
    assert petrol.compressibility_per_kpa == pytest.approx(0.156160024039e-5, rel=1e-10)
    oil = to_standard("lubricants", 1204.6, -49.97, 3110)
    assert oil.density_15c_kg_m3 == pytest.approx(1163.078239292499, abs=1e-9)


def test_published_metric_bases():
    at_15, at_20 = (from_standard("crude", 772.3, -32.8, 2460, base=base) for base in ("15c", "20c"))
    assert (at_15.density_60f_kg_m3, at_15.ctl_15c) == pytest.approx((771.858049874826, 1.048420095319), abs=1e-9)
    assert (at_20.density_60f_kg_m3, at_20.ctl_20c) == pytest.approx((775.822887700255, 1.053312668251), abs=1e-9)
    lubricant = from_standard("lubricants", api(42.9), celsius(129.3), 138.8 * PSI, base="60f")
    assert lubricant.expansion_60f_per_c / 1.8 == pytest.approx(0.000430296571, abs=1e-12)
    assert lubricant.observed_kg_m3 == pytest.approx(786.9754991473, abs=1e-9)


@pytest.mark.parametrize("group", RANGES)
@pytest.mark.parametrize("base", ["60f", "15c", "20c"])
def test_observed_to_standard_and_back_closes_over_the_whole_range(group, base):
    random = np.random.default_rng(1)
    corners = np.array(np.meshgrid(RANGES[group], (-50, 150), (0, 1500 * PSI))).reshape(3, -1)
    low, high = corners.min(axis=1), corners.max(axis=1)
    density, temperature, pressure = np.hstack([corners, random.uniform(low, high, (30_000, 3)).T])
    observed = from_standard(group, density, temperature, pressure, base="60f").observed_kg_m3
    standard = getattr(to_standard(group, observed, temperature, pressure), f"density_{base}_kg_m3")
    back = from_standard(group, standard, temperature, pressure, base=base)
    assert np.abs(back.observed_kg_m3 - observed).max() < 4e-6  # two iterations, each stopped at 1e-6


@pytest.mark.parametrize("seam", [770.3520, 787.5195, 838.3127])
@pytest.mark.parametrize("temperature", [-50, -10, 60, 150])
def test_every_density_near_a_seam_between_products_has_an_answer(seam, temperature):
    centre = from_standard("products", seam, temperature, base="60f").observed_kg_m3
    observed = centre + np.concatenate([np.linspace(-0.001, 0.001, 401), np.linspace(-40, 40, 801)])
    found = to_standard("products", observed, temperature)
    miss = np.abs(found.density_60f_kg_m3 * found.ctl_60f - observed)
    assert miss[np.abs(observed - centre) > 0.0002].max() < 1e-6
    assert miss.max() < 0.0001  # the bands' own formulas do not quite meet


@pytest.mark.parametrize("group", RANGES)
def test_coefficients_are_the_derivatives_of_the_density(group):
    def log_density(temperature, pressure):
        return np.log(from_standard(group, 880, temperature, pressure).observed_kg_m3)

    found = from_standard(group, 880, 45)
    assert found.expansion_per_c == pytest.approx(log_density(44.5, 0) - log_density(45.5, 0), rel=5e-4)
    assert found.compressibility_per_kpa == pytest.approx(log_density(45, 1) - log_density(45, 0), rel=1e-5)


def test_glass_correction():
    assert to_standard("products", 709, 22, hydrometer_c=15).observed_kg_m3 == pytest.approx(708.8851562, abs=1e-6)
    assert to_standard("products", 800, 0, hydrometer_c=20).observed_kg_m3 == pytest.approx(800.4)


def test_arrays_keep_their_shape_and_equal_single_values():
    found = to_standard("products", [[700.0], [780.0], [900.0]], [0.0, 40.0], [0.0, 500.0])
    assert found.cpl.shape == (3, 2)
    assert found.density_20c_kg_m3[1, 0] == to_standard("products", 780, 0).density_20c_kg_m3
    assert to_standard("crude", [], []).cpl.shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("crude", 0.85, 20), "g/cm³"),
        (("crude", 1300, 20), "density, 1300"),
        (("crude", 600, 15), "range for crude"),
        (("lubricants", 780, 20), "range for lubricants"),
        (("products", 1170, 20), "range for products"),
        (("crude", 850, 150.1), "temperature, 150.1"),
        (("crude", 850, -50.1), "temperature, -50.1"),
        (("crude", 850, 20, 10_343), "pressure, 10343"),
        (("crude", 850, 20, -102), "pressure, -102"),
        (("crude", float("nan"), 20), "density, nan"),
        (("crude", 850, float("inf")), "temperature, inf"),
        (("crude", [850, 851, 0.852], 20), "index 2"),
        (("water", 998, 20), "no group"),
    ],
)
def test_refusals_name_the_cause(arguments, words):
    with pytest.raises(InputError, match=words):
        to_standard(*arguments)


def test_command_prints_the_contracts_keys(tankcal_cli):
    arguments = ("--group", "products", "--observed-kg-m3", 721.1, "--temperature-c", 82.35, "--pressure-kpa", 10005)
    outcome = tankcal_cli("density", *arguments, "--json")
    found = json.loads(outcome.out)
    assert (outcome.status, outcome.err) == (0, "")
    assert found["density_15c_kg_m3"] == pytest.approx(770.842780077632, abs=1e-9)
    assert found["density_20c_kg_m3"] < found["density_60f_kg_m3"] < found["density_15c_kg_m3"]
    assert "770.843" in tankcal_cli("density", *arguments).out


def test_command_goes_back_from_a_standard_density(tankcal_cli):
    arguments = ("--group", "Crude", "--density-20c-kg-m3", 772.3, "--temperature-c", -32.8, "--pressure-kpa", -20)
    outcome = tankcal_cli("density", *arguments, "--json")
    assert json.loads(outcome.out)["observed_kg_m3"] == pytest.approx(772.3 * 1.053312668251, abs=1e-6)
    assert "vacuum" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--observed-kg-m3", 0.85, "--temperature-c", 20), "g/cm³"),
        (("--observed-kg-m3", 850), "--temperature-c"),
        (("--temperature-c", 20), "--observed-kg-m3"),
        (("--observed-kg-m3", 850, "--density-15c-kg-m3", 850, "--temperature-c", 20), "one of"),
        (("--density-15c-kg-m3", 850, "--temperature-c", 20, "--hydrometer-c", 15), "hydrometer"),
        (("--observed-kg-m3", 850, "--temperature-c", 20, "--hydrometer-c", 17), "15 or 20"),
    ],
)
def test_command_refuses(tankcal_cli, arguments, words):
    outcome = tankcal_cli("density", "--group", "crude", *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


def test_command_loads_no_heavy_library():
    script = (
        "import sys\nfrom tankcal.cli.main import main\n"
        "try: main('density --group crude --observed-kg-m3 850 --temperature-c 20'.split())\n"
        "finally: print(sorted({'numba', 'scipy', 'pyarrow', 'openpyxl'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.split()[-1] == b"[]"
