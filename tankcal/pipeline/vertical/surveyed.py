"""A vertical tank as its points show it, with every stage on the way."""

from collections.abc import Mapping
from dataclasses import dataclass

from tankcal.model.findings import Notice
from tankcal.model.wall import Wall
from tankcal.pipeline.placement import Placed, Sample
from tankcal.pipeline.vertical.bottom import Bottom
from tankcal.pipeline.vertical.coverage import Coverage
from tankcal.pipeline.vertical.finding import Site
from tankcal.pipeline.vertical.reduction import Reduced, Screens
from tankcal.pipeline.vertical.shell import Shell


@dataclass(frozen=True, repr=False)
class Surveyed:
    placed: Placed
    sample: Sample
    site: Site
    wall: Wall | None
    top_mm: int
    screens: Screens
    reduced: Reduced
    shell: Shell
    bottom: Bottom | None
    coverage: Mapping[str, Coverage]
    notices: tuple[Notice, ...]
