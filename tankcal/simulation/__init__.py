"""Virtual tanks and instruments, whose true table comes from the surface and owes nothing to the pipeline.

The names in `__all__` are kept from release to release.
"""

from tankcal.simulation.features import Part
from tankcal.simulation.folder import simulate
from tankcal.simulation.scenario import Scenario
from tankcal.simulation.scoring import score

__all__ = ["Part", "Scenario", "score", "simulate"]
