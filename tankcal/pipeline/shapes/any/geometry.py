"""What is kept of a cavity that was scanned with no model of its form."""

from tankcal.model.arrays import Point
from tankcal.model.geometry import ScannedGeometry, SurfaceCoverage
from tankcal.model.records import Record


class ThinPlates(Record):
    """Frames, stiffeners and other plates with liquid on both sides."""

    both_sides_m2: float  # seen from both, and so measured
    one_side_m2: float
    thickness_mm: float  # that those seen from one side were given
    is_thickness_measured: bool  # on the others; or else it is `settings.assumed_plate_mm`
    volume_m3: float


class CavityGeometry(ScannedGeometry):
    width_mm: float  # across its length, which lies square to most of its walls
    hull: SurfaceCoverage  # the closed surface round the liquid
    hull_m2: float
    open_percent: float  # of that, where no steel that was seen leads to it
    unseen_m3: float  # of the room, that no ray crossed
    next_station_m: Point  # before the shadow that adds most to the uncertainty, in the survey's frame
    plates: ThinPlates | None = None
    level_at_datum_mm: float = 0.0  # of the steel under it
