"""What tankcal is timed against, each as a process of its own: python -m benchmarks.peers NAME FILE."""

import sys

CHUNK = 1_000_000


def las(file):
    import laspy
    import numpy as np

    with laspy.open(file) as reader:
        for points in reader.chunk_iterator(CHUNK):
            np.asarray(points.x), np.asarray(points.y), np.asarray(points.z)


def e57(file):
    import pye57

    image = pye57.E57(file)
    for scan in range(image.scan_count):
        _, buffers = held = image.make_buffers(["cartesianX", "cartesianY", "cartesianZ"], CHUNK)
        reader = image.get_header(scan).points.reader(buffers)
        while reader.read():
            pass
        reader.close()
        del held


def csv(file):
    import pyarrow.csv

    for batch in pyarrow.csv.open_csv(file):
        for column in batch.columns:
            column.to_numpy()


def cleaning(file):
    """The usual first step: load all, thin to 10 mm, and drop statistical outliers."""
    import laspy
    import open3d

    cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(laspy.read(file).xyz))
    cloud.voxel_down_sample(0.01).remove_statistical_outlier(20, 2.0)


if __name__ == "__main__":
    {"las": las, "laz": las, "e57": e57, "csv": csv, "cleaning": cleaning}[sys.argv[1]](sys.argv[2])
