"""Tables of points as people save them: each gives the clean file's points, or says what is ambiguous."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tankcal.model.errors import InputError
from tests.cloud_writers import FOOT, MAP, codes, read, rows_text, some_points, write_workbook

POINTS = some_points(120) + MAP
FORMS = [
    ("", "{x} {y} {z}"),
    ("", "   {x}   {y}\t{z}  "),
    ("", "{x},{y},{z},0.35,120,130,140"),
    ("", "{x} {y} {z} -1200"),
    ("", "{n},{x},{y},{z}"),
    ("", "{n} {x} {y} {z} 7"),
    ("", "p{n};{x};{y};{z};wall"),
    ("", "p{n}, {x}, {y}, {z}, "),
    ("", '"p, {n}","{x}","{y}","{z}"'),
    ("", "{n}\t{x}\t{y}\t{z}\t\t"),
    ("Tank 5, surveyed 21.05.2024\n\nby a total station", "{n},{x},{y},{z}"),
    ("# exported 2024 05 21\n# by a scanner", "{x} {y} {z}"),
    ("120", "{x} {y} {z} 12 1 2 3"),
    ("//X Y Z R G B Intensity\n120", "{x} {y} {z} 1 2 3 0.5"),
    ("//X,Y,Z,Nx,Ny,Nz", "{x},{y},{z},0.1,0.2,0.9"),
    ("sep=;\nZ;y;X;", "{z};{y};{x};"),
    ("Intensity,X,Y,Z", "0.5,{x},{y},{z}"),
    ("Point ID,Northing,Easting,Elevation,Description", "{n},{y},{x},{z},wall"),
    ("P N E Z D", "{n} {y} {x} {z} wall"),
    ("N;X;Y;H", "{n};{x};{y};{z}"),
    ("x [m] y [m] z [m]", "{x} {y} {z}"),
    ("Name|X (m)|Y (m)|Z (m)", "p{n}|{x}|{y}|{z}"),
    ("Резервуар № 5;;;\n;;;\nТочка;X, м;Y, м;H, м", "т{n};{x};{y};{z}"),
    ("№ п/п\tСевер\tВосток\tОтметка", "{n}\t{y}\t{x}\t{z}"),
    ("Имя;Х;У;Н\n;м;м;м", "{n};{x};{y};{z}"),
    ("Nr. pct;Nord;Est;Cotă;Cod", "{n};{y};{x};{z};manta"),
    ("x,y,z", "{x},{y},{z}\n,,"),
]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "points.csv").write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return tmp_path / "points.csv"

    return save


@pytest.fixture(params=["row by row", "in blocks"])
def both_ways(request, monkeypatch):
    """Small files are parsed by Python, and large ones by pyarrow, in blocks."""
    if request.param == "in blocks":
        monkeypatch.setattr("tankcal.io.clouds.lines.BLOCK_BYTES", 1_502)
        monkeypatch.setattr("tankcal.io.clouds.delimited.SMALL_BYTES", 0)
        monkeypatch.setattr("tankcal.io.clouds.delimited._SMALLEST_PIECE", 200)


def assert_clean(path, points=POINTS, **keys):
    found, cloud = read(path, **keys)
    assert_allclose(found, points, rtol=0, atol=1e-8)
    assert not codes(cloud)
    return cloud


@pytest.mark.usefixtures("both_ways")
@pytest.mark.parametrize(("header", "row"), FORMS)
def test_every_form_gives_the_same_points(saved, header, row):
    assert_clean(saved(rows_text(POINTS, row, header)))


@pytest.mark.usefixtures("both_ways")
@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1251", "cp866", "cp1250"]),
    st.sampled_from([",", ";", "\t", " ", "; ", "   "]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.permutations(range(4)),
    st.sampled_from(".,"),
    st.sampled_from([str.upper, str.lower, str]),
)
def test_any_encoding_separator_line_end_order_and_case(saved, encoding, separator, end, order, mark, case):
    names, label = (
        (["Punct", "Est", "Nord", "Înălţime"], "uşă") if "50" in encoding else (["Точка", *"XY", "Высота"], "люк")
    )
    cells = [label + "{n}", *(f'"{{{axis}}}"' if mark == separator else f"{{{axis}}}" for axis in "xyz")]
    header, row = (separator.join(parts[place] for place in order) for parts in (names, cells))
    cloud = assert_clean(saved(rows_text(POINTS, row, case(header), end).replace(".", mark), encoding))
    assert cloud.named_points[f"{label}77"] == [pytest.approx(tuple(POINTS[76]), abs=1e-8, rel=0)]


@pytest.mark.parametrize(
    ("header", "factors"),
    [
        ("x [mm],y [mm],z [mm]", 1000),
        ("X_cm,Y_cm,Z_cm", 100),
        ("X, мм,Y, мм,Z, мм", 1000),
        ("x,y,z\nmm,mm,mm", 1000),
        ("Units: mm\nx,y,z", 1000),
        ("Координаты, мм", 1000),
        ("X,Y,Z (mm)", 1000),
        ("Easting (m),Northing (m),Elevation (ft)", (1, 1, 1 / FOOT)),
    ],
)
def test_units_in_the_header(saved, header, factors):
    path = saved(rows_text(POINTS * factors, "{x},{y},{z}", header, decimals=9))
    assert_allclose(read(path)[0], POINTS, rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("text", "keys", "first"),
    [
        ("5 7 9 11\n" + "30 8 12 4\n" * 5, {"columns": "- x y z"}, (7, 9, 11)),
        ("a,b,c\n" + "1.5,2.5,3.5\n" * 5, {"columns": "y,x,z"}, (2.5, 1.5, 3.5)),
        ("x;y;z\n1,250;2.5;3.5\n4,500;2.5;3.5\n", {"decimal": "."}, (1250, 2.5, 3.5)),
        ("1,5,2,5,3,5\n1,6,2,7,3,8\n" * 200 + "1,999,2,999,3,999\n", {"columns": "x - y - z -"}, (1, 2, 3)),
    ],
    ids=["whole numbers", "other names", "two marks", "torn decimals"],
)
def test_what_can_be_read_two_ways_names_the_key_that_settles_it(saved, text, keys, first):
    with pytest.raises(InputError, match=next(iter(keys))):
        read(saved(text))
    assert tuple(read(saved(text), **keys)[0][0]) == first


@pytest.mark.parametrize("header", ["", "x,y,z", "name,x,y,z"])
@pytest.mark.parametrize("top", [9, 200])
def test_commas_as_both_separator_and_decimal_mark_are_refused(saved, header, top):
    points = np.random.default_rng(1).integers(0, 100 * top, (50, 3)) / 100
    row = "p{n},{x},{y},{z}" if "name" in header else "{x},{y},{z}"
    with pytest.raises(InputError, match="decimal mark"):
        read(saved(rows_text(points, row, header, decimals=2).replace(".", ",")))


@pytest.mark.usefixtures("both_ways")
@pytest.mark.parametrize("line", [1, 70])
@pytest.mark.parametrize("bad", ["a,1.5,#N/A,3.5", "a,1.5,,3.5", "a,1.5,inf,3.5", "a,1.5,2.5", "a,1,5,2,5,3,5"])
def test_a_skipped_row_is_counted_and_reported(saved, line, bad):
    rows = rows_text(POINTS, "p{n},{x},{y},{z}").splitlines(keepends=True)
    rows.insert(line - 1, bad + "\n")
    points, cloud = read(saved("".join(rows)))
    assert_allclose(points, POINTS, rtol=0, atol=1e-8)
    assert [(each.code, each.values["count"], each.values["lines"]) for each in cloud.notices] == [
        ("rows-skipped", 1, str(line))
    ]


def test_a_row_of_totals_is_no_point(saved):
    points, cloud = read(saved(rows_text(POINTS, "p{n},{x},{y},{z}") + "Итого:,1.5,2.5,3.5\n"))
    assert (len(points), codes(cloud)) == (len(POINTS), {"rows-skipped"})


def test_a_file_with_many_bad_rows_is_refused(saved):
    with pytest.raises(InputError, match="line 122: this row and others, 30 of 150"):
        read(saved(rows_text(POINTS, "{x},{y},{z}", "x,y,z") + "1.5,?,3.5\n" * 30))


@pytest.mark.usefixtures("both_ways")
def test_a_last_row_may_lack_its_line_end_but_not_its_figures(saved):
    text = rows_text(POINTS, "{n},{x},{y},{z}")
    assert_clean(saved(text[:-1]))
    for cut in (3, 8, 12):
        with pytest.raises(InputError, match=r"line 120: .*middle of a row"):
            read(saved(text[:-cut]))


@pytest.mark.parametrize(
    ("label", "kept"),
    [
        ("持拔裹舵".encode("gbk"), None),
        ("尼互表サグ".encode("cp932"), None),
        ("ușă-ă".encode() + b"\xe9", "ușă-ă\\xe9"),
    ],
)
def test_labels_in_another_encoding_are_reported(saved, label, kept):
    path = saved(rows_text(POINTS, "p{n},{x},{y},{z}").encode().replace(b"p7,", label + b","))
    points, cloud = read(path)
    assert len(points) == len(POINTS) and (kept is None or kept in cloud.named_points)
    assert [(each.code, each.values["line"]) for each in cloud.notices] == [("encoding-doubtful", 7)]


def test_the_encoding_key_settles_it(saved):
    assert "罐7" in assert_clean(saved(rows_text(POINTS, "罐{n},{x},{y},{z}"), "gbk"), encoding="GBK").named_points


def test_a_workbook_is_read_from_the_sheet_that_has_points(tmp_path):
    rows = [["Резервуар 5"], [], ["Точка", "Y, мм", "X, мм", "Z, мм"]]
    rows += [
        [number, 1000 * y, f"{1000 * x:.1f}".replace(".", ","), 1000 * z] for number, (x, y, z) in enumerate(POINTS)
    ]
    cloud = assert_clean(write_workbook(tmp_path / "a.xlsx", notes=[["checked"]], points=rows))
    assert cloud.format == "workbook" and "7" in cloud.named_points


def test_two_sheets_of_points_need_the_sheet_key(tmp_path):
    path = write_workbook(tmp_path / "a.xlsx", old=(POINTS + 1).tolist(), new=POINTS.tolist())
    with pytest.raises(InputError, match=r"old, new.*`sheet`"):
        read(path)
    assert_clean(path, sheet="New")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no points"),
        ("x,y,z\n", "no points"),
        ("point,x,y\n1,2.5,3.5\n", "does not name x, y and z"),
        ("x,y,z_yd\n1.5,2.5,3.5\n", "z_yd"),
        ("1.5 " * 40_000, "limit of 65,536 characters"),
        ("1.5 2.5 3.5\n" * 9 + "7" * 300_000, "limit of 65,536 characters"),
        ("1.5," * 1_001 + "\n", "limit of 1,000 columns"),
    ],
    ids=range(7),
)
def test_refusals_name_their_cause(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(text))
