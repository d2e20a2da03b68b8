"""Every parser of ours but those of point clouds, on seeded damage. TANKCAL_FUZZ_SEEDS makes a longer run."""

import os
from pathlib import Path

import pytest

import tankcal
from tankcal.drafting.description import describe_file
from tankcal.gauging import load_readings, load_table
from tankcal.io.gama import read_gama
from tankcal.io.tables.dips import load_densities
from tankcal.io.tables.doses import read_runs
from tankcal.io.tables.targets import read_target_table
from tankcal.io.tables.voyages import load_voyages
from tankcal.model.errors import InputError
from tankcal.model.keys.methods.liquid import Doses
from tests.cloud_writers import write_workbook
from tests.io.dumps import dump_writers
from tests.io.dumps.test_stations_on_shot_points import nikon
from tests.io.fuzzing import fuzz
from tests.io.tables.test_volumes import LAYOUTS, text

SEEDS = range(int(os.environ.get("TANKCAL_FUZZ_SEEDS", "30")))
SAMPLES = Path(__file__).parents[2] / "data_samples"
GAMA = """<?xml version="1.0"?>
<gama-local><network axes-xy="en"><parameters sigma-apr="1"/>
<points-observations distance-stdev="2 1" direction-stdev="10">
<point id="A" x="0" y="0" z="0" fix="xyz"/><point id="B" x="9" y="0" z="0" fix="xyz"/><point id="C" adj="xyz"/>
<obs from="A"><direction to="B" val="0"/><direction to="C" val="50-10-20"/><distance to="C" val="7.1"/></obs>
<height-differences><dh from="A" to="C" val="0.5" dist="0.1"/></height-differences>
<vectors><vec from="B" to="C" dx="-4" dy="5" dz="0.5"/><cov-mat dim="3" band="1">4 1 4 1 4</cov-mat></vectors>
</points-observations></network></gama-local>
"""


def sample(name):
    return next(SAMPLES.glob(name)).read_text(encoding="utf-8")


def read_doses(path):
    return read_runs([Doses(file=path.name, source="meter")], path.with_name)


TABLES = ["blocks across", "matrix", "matrix of feet", "gauge blocks", "feet once", "both in thousands", "ullage"]
DUMPS = ["gsi", "sdr", "nikon", "m5", "rw5", "jobxml", "landxml", "table"]
SDR_EXTRAS = f"12SC{'S1':<16}001001211\n08AJ{'S1':<16}{2000.01:<16}{1000:<16}50\n13DU1\n"
FILES = {
    **{name: (describe_file, getattr(dump_writers, name)()) for name in DUMPS},
    "adjusted sdr": (describe_file, dump_writers.sdr() + SDR_EXTRAS),
    "traverse": (describe_file, nikon("zero")),
    "gama": (read_gama, GAMA),
    **{name: (load_table, text(LAYOUTS[name][:121])) for name in TABLES},
    "spaced table": (load_table, text(LAYOUTS["one column"][:60], "  ")),
    "dips": (load_readings, sample("dips/log.csv")),
    "densities": (load_densities, "sample;density_kg_m3;temperature_c;pressure_kpa\nA;850,5;12,0;0\nB;790;30;150\n"),
    "voyages": (load_voyages, sample("voyages/*.csv")),
    "doses": (read_doses, "level_mm,dose_l,total_l,dose_temperature_c\n0,0,0,20\n12,200,200,20.1\n23,200,400,20.3\n"),
    "targets": (read_target_table, "scan,target,x,y,z\na,T1,1.5,2.5,0.25\na,T2,-3.0,4.0,1.0\nb,T1,7.0,1.0,0.5\n"),
    **{
        f"survey {kind}": (tankcal.load_survey, sample(f"{kind}/survey.toml"))
        for kind in ("vertical-scan", "horizontal-tape")
    },
}


def assert_sound(outcome):
    assert outcome.faults == []
    assert outcome.refused


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_is_read_or_refused(saved, name):
    reader, sound = FILES[name]
    assert_sound(fuzz(reader, saved(sound, name="file.txt"), SEEDS))


def test_a_damaged_workbook_is_read_or_refused(tmp_path):
    assert_sound(fuzz(load_table, write_workbook(tmp_path / "a.xlsx", table=LAYOUTS["blocks across"][:9]), SEEDS))


@pytest.mark.parametrize("name", ["result.json", "table.csv"])
def test_a_damaged_result_is_read_or_refused(tmp_path, name):
    def load(path):
        try:
            return load_table(tankcal.load_result(path.parent))
        except InputError as error:  # it may blame another file of the folder, which no longer agrees
            assert error.file
            raise InputError(error.cause, error.remedy, path) from None

    tankcal.save_result(tankcal.calibrate(SAMPLES / "horizontal-dimensions"), tmp_path / "out")
    assert_sound(fuzz(load, tmp_path / "out" / name, SEEDS))
