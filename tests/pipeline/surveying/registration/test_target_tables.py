"""Lists of targets as people type and save them."""

from dataclasses import replace

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tankcal.io.inputs import open_inputs
from tankcal.io.survey import load_survey
from tankcal.io.tables.targets import read_target_table, read_targets
from tankcal.model.errors import InputError
from tankcal.pipeline.shapes.recognition import recognise
from tankcal.pipeline.surveying.frame import into_one_frame
from tankcal.pipeline.surveying.stream import HeldCloud
from tankcal.simulation import simulate

TRUE = {"M1": (1.5, -2.25, 0.125), "M2": (10.75, 3.5, 1.625), "M3": (-4.25, 8.125, 2.5)}
CLOUD = HeldCloud("a.laz", [])


def survey_with(folder, *scans):
    text = '[tank]\nshape = "vertical"\n[datum]\npoint = [0, 0, 0]\n' + "".join(f"[[scan]]\n{s}\n" for s in scans)
    (folder / "survey.toml").write_text(text, encoding="utf-8")
    return load_survey(folder)


def read(folder, text, encoding="utf-8", files=("a.laz",), cloud=CLOUD):
    if text is not None:
        (folder / "марки 1.csv").write_bytes(text.encode(encoding))
    survey = survey_with(folder, *(f'file = "{file}"\ntargets = "марки 1.csv"' for file in files))
    return [read_targets(scan, cloud, survey.scan, survey.locate).by_scan for scan in survey.scan]


def rows(form, factor=1):
    return "".join(
        form.format(name=name, x=x * factor, y=y * factor, z=z * factor, n=n)
        for n, (name, (x, y, z)) in enumerate(TRUE.items(), 1)
    )


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("name,x,y,z\n" + rows("{name},{x},{y},{z}\n"), "utf-8-sig"),
        (rows("{name} {x} {y} {z}\r\n"), "utf-16"),
        (rows("{x}\t{y}\t{z}\t{name}\n"), "utf-8"),
        (
            "Ведомость марок\n\n№;Марка;X, мм;Y, мм;Z, мм\n"
            + rows("{n};{name};{x};{y};{z};\r\n", 1000).replace(".", ","),
            "cp1251",
        ),
        ("Ţintă;Nord;Est;Cota\n" + rows("{name};{y};{x};{z}\n") + "Semnătura\n", "cp1250"),
        ("No,Station,Target ID,X [m],Y [m],Z [m],Radius\n" + rows("{n},S7,{name},{x},{y},{z},0.0725\n"), "utf-8"),
    ],
)
def test_a_table_saved_any_way_gives_the_same_targets(tmp_path, text, encoding):
    (found,) = read(tmp_path, text, encoding)
    assert found == {None: {name: pytest.approx(point) for name, point in TRUE.items()}}


def test_a_workbook_and_typed_targets(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Target", "X", "Y", "Z"), *((name, *point) for name, point in TRUE.items())]:
        book.active.append(row)
    book.save(tmp_path / "марки 1.csv")
    assert read(tmp_path, None) == [{None: TRUE}]
    survey = survey_with(tmp_path, 'file = "a.laz"\ntargets = { M1 = [1.5, 2, 3], "М 2" = [0, 1, 2] }')
    assert survey.scan[0].in_own_frame
    assert read_targets(survey.scan[0], CLOUD, survey.scan, survey.locate).by_scan == {
        None: {"m1": (1.5, 2, 3), "м 2": (0, 1, 2)}
    }


def test_a_table_without_units_has_those_of_its_scan(tmp_path):
    in_feet = replace(CLOUD, metres_per_unit=(0.3048, 0.3048))
    assert read(tmp_path, "name,x,y,z\nA,10.0,0.5,1.5\n", cloud=in_feet)[0][None]["A"][0] == pytest.approx(3.048)
    assert read(tmp_path, "name,x_m,y_m,z_m\nA,10.0,0.5,1.5\n", cloud=in_feet)[0][None]["A"][0] == 10


@pytest.mark.parametrize("names", [("North", "south.LAZ"), ("Scan_003", "Scan_004"), ("3", "4")])
def test_one_table_serves_several_files(tmp_path, names):
    files = ("north.laz", "sub/south.laz") if names[0] == "North" else ("st3.laz", "st4.laz")
    text = f"scan,name,x,y,z\n{names[1]},A,4.5,5.5,6.5\n{names[0]},A,1.5,2.5,3.5\n"
    assert read(tmp_path, text, files=files) == [{None: {"A": (1.5, 2.5, 3.5)}}, {None: {"A": (4.5, 5.5, 6.5)}}]


@pytest.mark.parametrize("names", [("1", "2"), ("a#1", "a#2"), ("Scan_000", "Scan_001")])
def test_one_table_serves_the_scans_of_one_file(tmp_path, names):
    text = f"scan,name,x,y,z\n{names[0]},A,1.5,2.5,3.5\n{names[1]},A,4.5,5.5,6.5\n"
    assert read(tmp_path, text) == [{0: {"A": (1.5, 2.5, 3.5)}, 1: {"A": (4.5, 5.5, 6.5)}}]


@pytest.mark.parametrize(
    ("text", "files", "message"),
    [
        ("name,x,y,z\nA,1.5,2.5,3.5\nA,4.5,5.5,6.5\n", ["a"], "line 3: the target A is listed twice"),
        ("name,x,y,z\nA,1.5,2.5,3.5\nB,4.5,,6.5\nC,1.0,2.0,3.0\n", ["a"], "line 3: the row has no x, y and z"),
        ("name,x,y,z\nA,1.5,2.5,3.5\nB,4,5,5.5,6.5\nC,1.0,2.0,3.0\n", ["a"], "line 3|names and the rows"),
        ("x,y,z\n1.5,2.5,3.5\n", ["a"], "no names"),
        ("name,x,y,z\nA,1.5,2.5,3.5\n", ["a", "b"], "which row is whose"),
        ("scan,name,x,y,z\nb,A,1.5,2.5,3.5\nc,A,1.5,2.5,3.5\n", ["a", "b"], "which rows are those of a"),
        ("", ["a"], "no points|empty"),
    ],
)
def test_a_table_that_can_be_read_two_ways_is_refused(tmp_path, text, files, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, files=files)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("targets = { M1 = [1, 2] }", r"scan\[1\].targets.m1: a target needs three"),
        ("targets = [1, 2, 3]", r"scan\[1\].targets: these are no targets"),
        ('station_name = "S1"', "instrument_height_mm: the scanner's height"),
        ('station_name = "S1"\ninstrument_height_mm = 1.55', "in metres"),
    ],
)
def test_mistyped_keys_are_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        survey_with(tmp_path, f'file = "a.laz"\n{keys}')


@given(st.lists(st.tuples(st.integers(0, 200), st.binary(max_size=4)), max_size=5))
def test_a_damaged_table_is_read_or_refused(tmp_path_factory, changes):
    data = bytearray(("scan,name,x,y,z\n" + rows("a,{name},{x},{y},{z}\n")).encode())
    for at, junk in changes:
        data[at % len(data) : at % len(data) + 1] = junk
    path = tmp_path_factory.mktemp("damaged") / "t.csv"
    path.write_bytes(data)
    try:
        assert all(row.name for row in read_target_table(path).rows)
    except InputError as refusal:
        assert refusal.file == path


def poses_of(survey):
    with open_inputs(survey) as inputs:
        return [each["pose"] for each in into_one_frame(survey, inputs, recognise).registered.report.as_json()["scans"]]


def test_scans_in_one_file_and_labelled_rows_are_registered_like_separate_files(tmp_path):
    folder = simulate(tmp_path / "s", nominal_m3=200, frame="unregistered", format="ptx", points=3000)
    lists = [(folder / f"targets{n}.csv").read_text().splitlines()[1:] for n in (1, 2)]
    expected = poses_of(load_survey(folder))
    (folder / "both.ptx").write_bytes(b"".join((folder / f"station{n}.ptx").read_bytes() for n in (1, 2)))
    (folder / "all.csv").write_text("scan,name,x,y,z\n" + "".join(f"{n + 1},{r}\n" for n in (0, 1) for r in lists[n]))
    assert poses_of(survey_with(folder, 'file = "both.ptx"\ntargets = "all.csv"')) == expected
    for n in (0, 1):
        (folder / f"{n}.csv").write_text("\n".join([*lists[n], f"1,{n}.5,2.5,3.5", f"Only{n},1.5,2.5,3.5", ""]))
    assert poses_of(survey_with(folder, *(f'file = "{n}.csv"\nregistered = false' for n in (0, 1)))) == expected
