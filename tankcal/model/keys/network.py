"""Keys for total-station observations and their adjustment."""

from tankcal.model.keys.base import Name, Section


class Observations(Section):
    file: Name


class NetworkKeys(Section):
    """The top-level tables of a survey that concern its network."""

    observations: tuple[Observations, ...] = ()
