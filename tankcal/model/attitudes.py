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
