"""Files of points, streamed in chunks of metres whatever their format."""

from tankcal.io.clouds.cloud import FileCloud, dump_format, open_cloud, open_clouds
from tankcal.io.clouds.crs import unit_name
from tankcal.io.clouds.source import NoPoints

__all__ = ["FileCloud", "NoPoints", "dump_format", "open_cloud", "open_clouds", "unit_name"]
