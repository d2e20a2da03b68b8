"""How well a least-squares solution fits: of a network, or of scans to their targets."""

from typing import NamedTuple

from scipy.special import chdtri


class Misfit(NamedTuple):
    """A weighted sum of squared residuals, and its degrees of freedom."""

    squares: float
    freedom: int

    @property
    def variance_factor(self) -> float | None:
        return self.squares / self.freedom if self.freedom > 0 else None

    @property
    def scale(self) -> float:
        """Of the stated variances, which are scaled up by the variance factor and never down."""
        return max(self.variance_factor or 1.0, 1.0)

    def without(self, part: "Misfit") -> "Misfit":
        """What a suspected blunder leaves. Against that, weights that are too hopeful throughout do not pass for one.

        >>> Misfit(100.0, 10).without(Misfit(64.0, 1)).scale
        4.0
        """
        return Misfit(self.squares - part.squares, self.freedom - part.freedom)

    def bounds(self, confidence: float) -> tuple[float, float]:
        """Between which the variance factor lies by chance: χ², two-sided."""
        tail = (1 - confidence) / 2
        return float(chdtri(self.freedom, 1 - tail) / self.freedom), float(chdtri(self.freedom, tail) / self.freedom)
