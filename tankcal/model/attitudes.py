"""A ship's tank by trim and heel. Trim is positive by the stern, and heel to starboard."""

from dataclasses import dataclass

import numpy as np

from tankcal.model.arrays import Floats


@dataclass(frozen=True, repr=False)
class Attitudes:
    """Volumes at 20 °C for each trim with each heel; and the same as corrections to a level on an even keel."""

    trim_m: Floats
    heel_deg: Floats
    level_mm: Floats
    volume_m3: Floats  # (trims, heels, levels)
    # Each is NaN where the corrected level would lie outside the table.
    trim_correction_mm: Floats  # (trims, levels), upright
    heel_correction_mm: Floats  # (heels, levels), with no trim

    @property
    def columns(self) -> dict[str, Floats]:
        """Those of `attitudes.csv`."""
        trim, heel, level = (each.ravel() for each in np.meshgrid(*self._axes, indexing="ij"))
        return {"trim_m": trim, "heel_deg": heel, "level_mm": level, "volume_m3": self.volume_m3.ravel()}

    @property
    def _axes(self) -> tuple[Floats, Floats, Floats]:
        return self.trim_m, self.heel_deg, self.level_mm


@dataclass(frozen=True, repr=False)
class Corrections:
    """What is added to the level at each of these rising trims, or heels."""

    at: Floats
    level_mm: Floats  # (attitudes, levels)


@dataclass(frozen=True, repr=False)
class ShipTable:
    """A table to gauge with at a trim and a heel, in either layout or a mixture. Axes rise, and NaN is an empty cell.

    A trim or a heel that has corrections is 0 among the volumes.
    """

    trim_m: Floats
    heel_deg: Floats
    level_mm: Floats
    volume_m3: Floats  # (trims, heels, levels)
    by_trim: Corrections | None = None
    by_heel: Corrections | None = None

    @staticmethod
    def of(tables: Attitudes) -> "ShipTable":
        trims, heels = tables.trim_m.argsort(), tables.heel_deg.argsort()
        return ShipTable(
            tables.trim_m[trims], tables.heel_deg[heels], tables.level_mm, tables.volume_m3[trims][:, heels]
        )
