"""Which numbers of a file are x, y and z, and in what unit its heights are."""

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

from tankcal.model.errors import InputError
from tankcal.model.keys.reading import UPRIGHT_AXES
from tests.cloud_writers import (
    FOOT,
    MAP,
    US_FOOT,
    codes,
    obj_text,
    pcd_bytes,
    ply_bytes,
    read,
    rows_text,
    some_points,
    write_las,
)

POINTS = some_points()
UTM = pyproj.CRS("EPSG:32615").to_wkt("WKT1_GDAL")
ESRI_UTM = pyproj.CRS("EPSG:32615").to_wkt("WKT1_ESRI")


@pytest.mark.parametrize(("count", "end"), [(40, "\n"), (40, "\r\n"), (15_000, "\n")])
def test_only_the_vertices_of_an_obj_are_points(saved, count, end):
    points, cloud = read(saved(obj_text(some_points(count)).replace("\n", end), name="a.txt"))
    assert np.array_equal(points, some_points(count)) and (cloud.format, codes(cloud)) == ("OBJ", set())


def test_an_obj_with_tabs_a_continued_line_and_a_fault(saved):
    assert read(saved("g a\n  v\t1 2 3\nv 4 \\\n5 6\nvp 7 8 9\nl 1 2 1"))[0].tolist() == [[1, 2, 3], [4, 5, 6]]
    with pytest.raises(InputError, match="line 4: "):
        read(saved("v 1 2 3\nvn 0 0 1\nf 1 2 3\nv 1 2\n"))


@pytest.mark.parametrize("start", ["OFF\n40 1 0", "# vtk DataFile Version 3.0\nASCII", "#VRML V2.0 utf8"])
def test_the_faces_of_other_meshes_are_not_read_as_points(saved, start):
    with pytest.raises(InputError, match="a mesh"):
        read(saved(rows_text(POINTS, header=start) + "3 0 1 2\n"))


@pytest.mark.parametrize(
    ("data", "columns"),
    [
        (ply_bytes(POINTS, "ascii"), "y,x,z"),
        (ply_bytes(POINTS, "binary_little_endian"), "-,y,x,z"),
        (ply_bytes(POINTS, "ascii").replace(b"double x", b"double north"), "-,y,x,z"),
        (pcd_bytes(POINTS, "binary"), "y,x,z"),
        (obj_text(POINTS), "y,x,z"),
    ],
    ids=range(5),
)
def test_columns_apply_to_records_too(saved, data, columns):
    assert np.array_equal(read(saved(data), columns=columns)[0], POINTS[:, [1, 0, 2]])


def test_columns_are_not_passed_over_where_they_cannot_apply(tmp_path):
    path = write_las(tmp_path / "a.las", POINTS)
    assert len(read(path, columns="x,y,z")[0]) == len(POINTS)
    with pytest.raises(InputError, match="does not apply to LAS"):
        read(path, columns="x,z,y")


@pytest.mark.parametrize("separator", [" , ", " ,", ", ", " ; ", "\t,\t"])
def test_spaces_round_the_separator_and_a_name_between_the_coordinates(saved, separator):
    points, cloud = read(saved(rows_text(POINTS, "{z},{n},{x},{y}", "Z,name,x,Y").replace(",", separator)))
    assert np.array_equal(points, POINTS) and cloud.named_points["2"] == [tuple(POINTS[1])]


@pytest.mark.parametrize("up", UPRIGHT_AXES)
def test_the_upward_axis_becomes_z_by_a_turn(saved, up):
    points = read(saved(rows_text(POINTS)), up=up, height_units="ft")[0] / [1, 1, FOOT]
    assert_allclose(points[:, 2], POINTS[:, "xyz".index(up[-1])] * (-1 if "-" in up else 1))
    assert np.linalg.det(np.linalg.lstsq(POINTS, points)[0]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("wkt", "metres"),
    [
        (UTM[:-1] + ',VERT_CS["NAVD88 (ft)",VERT_DATUM["NAVD88",2005],UNIT["foot",0.3048],AXIS["Up",UP]]]', FOOT),
        (UTM[:-1] + ',VERTCS["NAVD88",VERT_DATUM["NAVD88",2005],UNIT["US survey foot",1.0]]]', US_FOOT),
        (UTM[:-1] + ',VERTCS["NAVD88",VERT_DATUM["NAVD88",2005],UNIT["metre",1]]]', 1),
        (ESRI_UTM[:-1] + ', VERTCS["NAVD_1988",VDATUM["N"],UNIT["Foot_US",0.3048006096012192]]]', US_FOOT),
        (ESRI_UTM + ',VERTCS["NAVD_1988",VDATUM["N"],PARAMETER["Direction",1.0],UNIT["Foot",0.3048]]', FOOT),
        (pyproj.CRS("EPSG:32615+6360").to_wkt("WKT1_GDAL"), US_FOOT),
    ],
    ids=range(6),
)
def test_a_vertical_system_inside_or_after_the_horizontal_one(tmp_path, wkt, metres):
    points, cloud = read(write_las(tmp_path / "a.las", POINTS + MAP, wkt=wkt))
    assert_allclose(points, (POINTS + MAP) * [1, 1, metres], rtol=1e-12)
    assert "grid-scale-kept" in codes(cloud)
