"""Files of points as other programs write them, for the tests of the readers."""

import struct
from contextlib import closing

import laspy
import lazrs
import numpy as np
import pyproj
from pye57 import libe57

from tankcal.io.clouds import open_cloud
from tankcal.model.keys.reading import ReadingKeys

FOOT, US_FOOT = 0.3048, 1200 / 3937
MAP = np.array([412_345.0, 6_178_901.0, 140.0])


def some_points(count=40, seed=0):
    """To 0.1 mm, so that every format holds them exactly."""
    return np.random.default_rng(seed).uniform([-9, -9, 0], [9, 9, 12], (count, 3)).round(4)


def read(path, size=250_000, **keys):
    """The points (n, 3), and the cloud, read to its end."""
    cloud = open_cloud(path, ReadingKeys(**keys))
    return np.concatenate([np.column_stack([each.x, each.y, each.z]) for each in cloud.chunks(size)]), cloud


def codes(cloud):
    return {each.code for each in cloud.notices}


def write_las(
    path, points, *, version="1.2", point_format=0, scale=1e-4, crs=None, geokeys=None, extra=False, wkt=None, **fields
):
    header = laspy.LasHeader(version=version, point_format=point_format)
    header.scales, header.offsets = np.broadcast_to(scale, 3), points.min(axis=0).round()
    if extra:
        header.add_extra_dim(laspy.ExtraBytesParams("deviation", "3f4"))
    if crs:
        header.add_crs(pyproj.CRS(crs))
    if wkt:
        header.vlrs.append(laspy.VLR("LASF_Projection", 2112, record_data=wkt.encode() + b"\x00"))
    if geokeys:
        entries = b"".join(struct.pack("<4H", key, 0, 1, value) for key, value in geokeys.items())
        directory = struct.pack("<4H", 1, 1, 0, len(geokeys)) + entries
        header.vlrs.append(laspy.VLR("LASF_Projection", 34735, record_data=directory))
    data = laspy.LasData(header)
    data.x, data.y, data.z = points.T
    for name, values in fields.items():
        data[name] = values
    data.write(path)
    return path


def as_laszip_1(path, item_version=1):
    """A LAZ of point format 0 as LASzip 1.2 wrote it: one run of points, no index, and a chunk size of all ones."""
    plain = laspy.read(path)
    data, start = bytearray(path.read_bytes()), plain.header.offset_to_point_data
    at = data.index(b"laszip encoded") + 52
    struct.pack_into("<H", data, at + 38, item_version)
    packed = lazrs.compress_points(lazrs.LazVlr(bytes(data[at : at + 40])), plain.points.array.tobytes(), False)
    struct.pack_into("<H", data, at, 1)
    struct.pack_into("<I", data, at + 12, 2**32 - 1)
    path.write_bytes(data[:start] + packed[8 : int.from_bytes(packed[:8], "little")])
    return path


def patched(path, at, layout, *values):
    data = bytearray(path.read_bytes())
    struct.pack_into(layout, data, at, *values)
    path.write_bytes(data)
    return path


def cartesian(points):
    return dict(zip(("cartesianX", "cartesianY", "cartesianZ"), points.T, strict=True))


def write_e57(path, scans, *, single=False):
    """Each scan is its fields by name, and its pose: the parts of "rotation" and "translation", in the order given."""
    with closing(libe57.ImageFile(str(path), "w")) as image:
        image.extensionsAdd("", libe57.E57_V1_0_URI)
        image.extensionsAdd("nor", "urn:normals")
        image.extensionsAdd("las", "urn:las")
        image.root().set("data3D", listed := libe57.VectorNode(image, True))
        for fields, pose in scans:
            listed.append(scan := libe57.StructureNode(image))
            if pose:
                scan.set("pose", _structure(image, pose))
            _write_records(image, scan, fields, libe57.E57_SINGLE if single else libe57.E57_DOUBLE)
    return path


def _structure(image, parts):
    node = libe57.StructureNode(image)
    for name, part in parts.items():
        node.set(name, _structure(image, part) if isinstance(part, dict) else libe57.FloatNode(image, float(part)))
    return node


def _write_records(image, scan, fields, precision):
    prototype, buffers = libe57.StructureNode(image), libe57.VectorSourceDestBuffer()
    arrays = {name: np.array(values, dtype=np.float64) for name, values in fields.items()}
    for name, array in arrays.items():
        whole = name.endswith(("State", "Index"))
        node = libe57.IntegerNode(image, 0, 0, 999) if whole else libe57.FloatNode(image, 0.0, precision, -1e30, 1e30)
        prototype.set(name, node)
        buffers.append(libe57.SourceDestBuffer(image, name, array, len(array), True, True))
    scan.set("points", records := libe57.CompressedVectorNode(image, prototype, libe57.VectorNode(image, True)))
    with closing(records.writer(buffers)) as writer:
        writer.write(len(array))


def rows_text(points, row="{x} {y} {z}", header="", end="\n", decimals=4):
    cells = ({axis: f"{value:.{decimals}f}" for axis, value in zip("xyz", point, strict=True)} for point in points)
    rows = [row.format(n=number, **each) for number, each in enumerate(cells, 1)]
    return end.join([*header.splitlines(), *rows, ""])


def ptx_text(points, matrix=None):
    """One scan of two columns. `matrix` acts on row vectors."""
    matrix = np.eye(4) if matrix is None else matrix
    rows = [matrix[3, :3], *matrix[:3, :3], *matrix]
    header = "\n".join(["2", str(len(points) // 2), *(" ".join(f"{each:.9f}" for each in row) for row in rows)])
    return rows_text(points, "{x} {y} {z} 0.5", header)


def ply_bytes(points, storage, kind="double"):
    header = [
        *("ply", f"format {storage} 1.0", f"element vertex {len(points)}", "property uchar red"),
        *(f"property {kind} {axis}" for axis in "xyz"),
        *("element face 0", "property list uchar int vertex_indices", "end_header\n"),
    ]
    layout = (">" if "big" in storage else "<") + "B3" + kind[0]
    packed = b"".join(struct.pack(layout, 7, *point) for point in points)
    return "\n".join(header).encode() + (rows_text(points, "7 {x} {y} {z}").encode() if storage == "ascii" else packed)


def pcd_bytes(points, storage):
    header = (
        f"# .PCD v0.7\nVERSION 0.7\nFIELDS x y z\nSIZE 8 8 8\nTYPE F F F\nCOUNT 1 1 1\nWIDTH {len(points)}\nHEIGHT 1\n"
        f"VIEWPOINT 0 0 0 1 0 0 0\nPOINTS {len(points)}\nDATA {storage}\n"
    )
    return header.encode() + (rows_text(points).encode() if storage == "ascii" else points.astype("<f8").tobytes())


def obj_text(points):
    normals, faces = "vn 0 0 1\nvt 0.5 0.5 0\n" * len(points), "f 1 2 3\nf 1/1/1 2/2/2 3/3/3\n" * len(points)
    return rows_text(points, "v {x} {y} {z} 0.1 0.2 0.3", "# 1 2 3\nmtllib a.mtl\no 1 2 3") + normals + "s 1\n" + faces


def write_workbook(path, **sheets):
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save(path)
    return path
