"""Keys for tanks calibrated from dimensions, by tape or by liquid."""

from tankcal.model.keys.base import Section


class SmallTankKeys(Section):
    """The top-level tables of a survey that these methods use."""


class SmallTankUncertainty(Section):
    """The keys of `[uncertainty]` that only these methods use."""
