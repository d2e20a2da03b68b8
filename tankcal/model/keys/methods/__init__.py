"""Keys for tanks calibrated from dimensions, from a mesh, by tape or by liquid."""

from typing import Annotated

from pydantic import Field

from tankcal.model.keys.base import NotNegative, Percent, Section
from tankcal.model.keys.methods.fittings import DeadSpace, Neck, YearlyCheck
from tankcal.model.keys.methods.liquid import Doses, Liquid
from tankcal.model.keys.methods.meshes import Attitude, Mesh
from tankcal.model.keys.methods.sizes import Dimensions, Head
from tankcal.model.keys.methods.tape import Tape


class SmallTankKeys(Section):
    """The top-level tables of a survey that these methods use."""

    dimensions: Dimensions | None = None
    """Finished inner sizes, in place of points. They need no `[datum]`."""
    head: tuple[Head, ...] = ()
    """With `[dimensions]`, one head, the low end or the bottom first. With none, both ends are flat. With one, a
    horizontal tank has two alike and a vertical tank a flat top."""
    mesh: Annotated[tuple[Mesh, ...], Field(max_length=100)] = ()
    """One file of the tank's inner surface, in place of points. Closed bodies within it are deadwood."""
    attitude: Attitude | None = None
    """The trims and heels of a ship's tank, for `attitudes.csv`. x points to the bow, and y to port. Levels are read
    along z from the datum, as in a sounding pipe that moves with the ship."""
    tape: Tape | None = None
    """A tape protocol, typed as it was read (GOST 8.346, 9.1; NML 3-14, 21)."""
    liquid: Liquid | None = None
    """The liquid that was dosed, and the limits of the doses."""
    doses: Annotated[tuple[Doses, ...], Field(max_length=20)] = ()
    """One run of doses. The first run makes the table, and later ones check it."""
    neck: Neck | None = None
    """The neck of a horizontal or small tank."""
    dead_space: DeadSpace | None = None
    """The outlet of a horizontal or small tank, which gives the dead level. Give `height_mm` or `pipe_mm`."""
    yearly_check: YearlyCheck | None = None
    """A later measurement of the reference height, which fills in its act."""


class SmallTankUncertainty(Section):
    """The keys of `[uncertainty]` that only these methods use. One that is None follows from the size or the source."""

    # Finished dimensions
    diameter_mm: NotNegative | None = None
    """A finished diameter, such as a drawing's tolerance. If absent, it is 0.06 % (GOST 8.346, table 1)."""
    length_mm: NotNegative | None = None
    """A finished length, or each side of a box. If absent, it is 0.08 % (the same table)."""
    roll_deg: Annotated[NotNegative, Field(le=45)] = 0.5
    """A typed roll of the gauge. The default is that of a spirit level held against its pipe."""
    # Meshes
    mesh_size_percent: Percent = 0.05
    """How much larger or smaller than its mesh the tank may be, in every length alike. Nothing in a mesh shows it. The
    default does to a volume about what those of finished dimensions do."""
    mesh_surface_mm: NotNegative = 0.2
    """How far the steel may stand from the mesh, everywhere to the same side. The default is only a plate's tolerance.
    State more for a tank that is lined or buckled, or for a mesh that was smoothed."""
    # Dimensions and tape
    head_depth_mm: NotNegative = 1.0
    """A head's depth (GOST 8.346, table 1)."""
    slope: Annotated[NotNegative, Field(le=0.1)] = 0.0002
    """A typed slope. The default is that of two water columns read to 1 mm, about 7 m apart."""
    dip_position_mm: NotNegative = 5.0
    """The dip point's place along the tank (GOST 8.346, table 1). One that is not given may be anywhere."""
    # Tape
    tape_percent: Percent = 0.02
    """The tape's scale. A tape of class 2 may err by 0.3 mm, and 0.15 mm for each further metre."""
    reading_mm: NotNegative = 1.0
    """Tension, placing and rounding, which repeats do not show. It counts once for each kind of reading and each
    length."""
    head_form_percent: Percent = 0.5
    """A taped head's volume, since one depth does not show its whole shape."""
    # Liquid
    dose_percent: Percent | None = None
    """The error that all doses share. If absent, it is the standards' limit: 0.1 for measures and 0.15 for a meter."""
    level_mm: NotNegative = 1.0
    """Each reading of the level gauge during dosing (GOST 8.346, table 2)."""
    dip_mm: NotNegative = 1.0
    """The zero that all those levels share. The rounding of a dip by tape is added."""
    liquid_temperature_c: NotNegative = 0.2
    """Each thermometer in the liquid (GOST 8.346, table 2)."""
    liquid_expansion_percent: Percent = 5.0
    """The liquid's expansion. For water it is widened away from 20 °C, where the standard's one coefficient errs."""
    wetted_wall_c: NotNegative = 2.0
    """The wall's temperature against that of the liquid in it."""
    vessel_expansion_percent: Percent = 10.0
    """The expansion of the measures and the tank. Steels differ by about this."""
    compression_percent: Percent = 20.0
    """The liquid's compressibility. Products differ by about this."""
    residue_percent: Percent = 2.0
    """The volume of `doses.residue_l`."""
