"""Files of points, streamed in chunks of metres whatever their format."""

from tankcal.io.clouds.cloud import FileCloud, open_cloud, open_clouds

__all__ = ["FileCloud", "open_cloud", "open_clouds"]
