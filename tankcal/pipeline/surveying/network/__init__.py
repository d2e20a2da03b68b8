"""From a total station's readings to points: reduction, traverse and least-squares adjustment."""

from tankcal.pipeline.surveying.network.sightings import fieldbook_notices, fieldbook_points, locate_sightings

__all__ = ["fieldbook_notices", "fieldbook_points", "locate_sightings"]
