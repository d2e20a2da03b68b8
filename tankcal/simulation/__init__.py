"""Virtual tanks and instruments, whose true table comes from the surface and owes nothing to the pipeline."""

from tankcal.simulation.folder import simulate
from tankcal.simulation.scenario import Scenario
from tankcal.simulation.scoring import Score, score
from tankcal.simulation.solids import Part

__all__ = ["Part", "Scenario", "Score", "score", "simulate"]
