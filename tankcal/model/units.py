"""Units of level and volume other than the metric ones. Every factor is exact, by definition."""

from collections.abc import Mapping

INCH_MM = 25.4
_US_GALLON_M3 = 0.003785411784  # 231 cubic inches
VOLUME_UNITS_M3: Mapping[str, float] = {
    "m3": 1.0,
    "l": 0.001,
    "bbl": 42 * _US_GALLON_M3,
    "us-gal": _US_GALLON_M3,
    "imp-gal": 0.00454609,
    "ft3": 0.028316846592,
}
