"""Our reader of E57's binary sections, against libE57Format."""

import struct
from contextlib import closing

import numpy as np
import pytest
from pye57 import libe57

from tankcal.io.clouds.e57 import E57Source
from tankcal.io.clouds.e57_records import Field, Section, _tables
from tankcal.kernels.records import checksums
from tankcal.model.errors import InputError
from tests.cloud_writers import cartesian, read, some_points, write_e57

AXES = ("cartesianX", "cartesianY", "cartesianZ")


def buffers_of(image, arrays):
    buffers = libe57.VectorSourceDestBuffer()
    for name, array in arrays.items():
        buffers.append(libe57.SourceDestBuffer(image, name, array, len(array), True, True))
    return buffers


def libe57_columns(path, number, names):
    with closing(libe57.ImageFile(str(path), "r")) as image:
        points = image.root()["data3D"][number]["points"]
        arrays = {name: np.empty(points.childCount()) for name in names}
        with closing(points.reader(buffers_of(image, arrays))) as reader:
            assert reader.read() == points.childCount()
    return np.array(list(arrays.values()))


def our_columns(scan, size):
    return np.hstack(list(scan.section.records(scan.fields, size)))


def resealed(data):
    """With right checksums again, by the bitwise definition of CRC-32C."""
    pages = np.frombuffer(data, np.uint8).reshape(-1, 1024).copy()
    sums = np.full(len(pages), 0xFFFFFFFF, np.uint32)
    for column in pages.T[:1020]:
        sums ^= column
        for _ in range(8):
            sums = sums >> 1 ^ 0x82F63B78 * (sums & 1)
    pages.view(">u4")[:, -1] = ~sums
    return pages.tobytes()


def test_the_checksum_gives_the_examples_of_rfc_3720():
    rows = [bytes(32), b"\xff" * 32, bytes(range(32))]
    pages = np.frombuffer(b"".join(row + bytes(4) for row in rows), "<u4").reshape(3, 9).copy()
    assert checksums(pages, _tables()).tolist() == [0x8A9136AA, 0x62A8AB43, 0x46DD794E]


@pytest.mark.parametrize("bits", [*range(0, 65, 3), 1, 8, 16, 31, 32, 64])
def test_integers_of_every_width_among_other_fields(tmp_path, bits):
    random, path = np.random.default_rng(bits), tmp_path / "a.e57"
    count, least = int(random.integers(1, 60_000)), -(2**bits // 2) + 5 * (0 < bits < 64)
    most = least + 2**bits - 1
    arrays = {name: np.floor(least + (most - least) * random.uniform(0.001, 0.999, count)) for name in AXES}
    arrays["cartesianZ"] = random.normal(size=count)
    if bits:  # libE57Format writes a constant unscaled
        arrays["cartesianX"] = 0.25 * arrays["cartesianX"] + 3
    arrays |= {name: random.integers(2, size=count).astype(float) for name in ("ext:a/one", "ext:a/two", "colorRed")}
    with closing(libe57.ImageFile(str(path), "w")) as image:
        image.extensionsAdd("", libe57.E57_V1_0_URI)
        image.extensionsAdd("ext", "urn:more")
        prototype, nested = libe57.StructureNode(image), libe57.StructureNode(image)
        prototype.set(
            "cartesianZ", libe57.FloatNode(image, 0.0, (libe57.E57_SINGLE, libe57.E57_DOUBLE)[bits % 2], -9, 9)
        )
        nested.set("one", libe57.IntegerNode(image, 0, 0, 1))
        nested.set("two", libe57.IntegerNode(image, 0, 0, 1000))
        prototype.set("ext:a", nested)
        prototype.set("cartesianX", libe57.ScaledIntegerNode(image, least, least, most, 0.25, 3.0))
        prototype.set("colorRed", libe57.IntegerNode(image, 0, 0, 255))
        prototype.set("cartesianY", libe57.IntegerNode(image, least, least, most))
        image.root().set("data3D", listed := libe57.VectorNode(image, True))
        listed.append(scan := libe57.StructureNode(image))
        scan.set("points", records := libe57.CompressedVectorNode(image, prototype, libe57.VectorNode(image, True)))
        with closing(records.writer(buffers_of(image, arrays))) as writer:
            writer.write(count)
    (scan,) = E57Source(path)._scans
    assert np.array_equal(our_columns(scan, int(random.integers(1, 20_000))), libe57_columns(path, 0, AXES))


def test_other_writers_files_to_the_last_bit(outside_data):
    compared = 0
    for path in sorted(outside_data.rglob("*.e57")):
        for scan in E57Source(path)._scans:
            names = ("sphericalRange", "sphericalAzimuth", "sphericalElevation") if scan.spherical else AXES
            assert np.array_equal(our_columns(scan, 5000)[:3], libe57_columns(path, scan.number, names), equal_nan=True)
            compared += 1
    assert compared > 15


def test_one_wrong_bit_among_the_points_is_refused(tmp_path):
    path = write_e57(tmp_path / "a.e57", [(cartesian(some_points(30_000)), None)])
    data = bytearray(path.read_bytes())
    data[500_000] ^= 1
    path.write_bytes(data)
    with pytest.raises(InputError, match="checksum") as refusal:
        read(path)
    assert refusal.value.place == "byte 499,712"


@pytest.mark.parametrize(
    ("at", "layout", "value", "cause"),
    [
        (48, "B", 0, "not where it says"),
        (56, "<Q", 32, "holds fewer"),
        (64, "<Q", 2**62, "holds fewer"),
        (80, "B", 7, "does not fit its header"),
        (82, "<H", 3, "does not fit its header"),
        (82, "<H", 65_535, "past its end"),
        (84, "<H", 4, "does not fit its header"),
        (86, "<H", 60_000, "does not fit its header"),
    ],
)
def test_a_section_that_contradicts_itself_is_refused(tmp_path, at, layout, value, cause):
    path = write_e57(tmp_path / "a.e57", [(cartesian(some_points()), None)])
    data = bytearray(path.read_bytes())
    struct.pack_into(layout, data, at, value)
    path.write_bytes(resealed(data))
    with pytest.raises(InputError, match=cause):
        read(path)


@pytest.mark.parametrize("offset", [b"-1", b"99", b"00", b"xx"])
def test_points_that_are_elsewhere_are_refused(tmp_path, offset):
    path = write_e57(tmp_path / "a.e57", [(cartesian(some_points(3)), None)])
    path.write_bytes(resealed(path.read_bytes().replace(b'fileOffset="48"', b'fileOffset="%s"' % offset)))
    with pytest.raises(InputError, match="damaged"):
        read(path)


@pytest.mark.parametrize("kind", [0, 2])
def test_index_and_empty_packets_are_passed_over(tmp_path, kind):
    points = some_points(3)
    path = write_e57(tmp_path / "a.e57", [(cartesian(points), None)])
    data = path.read_bytes()
    packet = data[80 : 81 + struct.unpack_from("<H", data, 82)[0]]
    section = struct.pack("<B7x3Q", 1, 48 + len(packet), 80, 0) + struct.pack("<BxH12x", kind, 15) + packet
    path.write_bytes(resealed((data[:48] + section).ljust(1024)))
    (columns,) = Section(path, 48, 3, 3).records([Field(stream, 64, is_float=True) for stream in range(3)], 100)
    assert np.array_equal(columns.T, points)
