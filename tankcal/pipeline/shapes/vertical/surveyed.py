"""A vertical tank as its points show it, with every stage on the way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from tankcal.kernels.threads import both
from tankcal.model.capacity import Capacity
from tankcal.model.findings import Notice
from tankcal.model.survey import Survey
from tankcal.model.wall import Wall
from tankcal.pipeline.shapes.vertical import extent
from tankcal.pipeline.shapes.vertical.bottom import Bottom, model_bottom
from tankcal.pipeline.shapes.vertical.coverage import Coverage, bottom_coverage, shell_coverage
from tankcal.pipeline.shapes.vertical.finding import Site, find_tank
from tankcal.pipeline.shapes.vertical.objects import Cluster, find_objects
from tankcal.pipeline.shapes.vertical.reduction import Reduced, Screens, reduce_points, screen_points
from tankcal.pipeline.shapes.vertical.shell import Shell, model_shell
from tankcal.pipeline.shapes.vertical.volumes import room_within
from tankcal.pipeline.surveying.frame import SurveyFrame, reading_notices, stations_of
from tankcal.pipeline.surveying.plausibility import check_typed_points
from tankcal.pipeline.surveying.stream import PointStream, Sample
from tankcal.pipeline.volume.heights import resolve_wall


@dataclass(frozen=True, repr=False)
class Surveyed:
    placed: PointStream
    sample: Sample
    site: Site
    wall: Wall | None
    top_mm: int
    screens: Screens
    reduced: Reduced
    shell: Shell
    bottom: Bottom | None
    coverage: Mapping[str, Coverage]
    room: Capacity  # within the surfaces
    notices: tuple[Notice, ...]
    things: Sequence[Cluster] = ()  # that stand inside


def survey_surfaces(survey: Survey, assembled: SurveyFrame, *, with_bottom: bool) -> Surveyed:
    """The work on points: find the tank, screen and reduce the stream, and model the shell and the bottom."""
    sample = assembled.placed.sample()
    check_typed_points(survey, assembled.placed, sample)
    site = find_tank(survey, assembled.placed, sample)
    wall = resolve_wall(survey, assembled.levels_mm, outside=site.side == "outside")
    with_bottom = with_bottom and site.side == "inside"
    notices = [*reading_notices(assembled, sample), *site.notices]
    notices += [*extent.check_floor(survey, site, needed=with_bottom), *extent.check_datum_on_wall(survey, site)]
    top_mm, about_top = extent.table_top(survey, site, wall)
    notices += [*about_top, *extent.check_fill(survey, site)]

    placed = assembled.placed.assuming(site.likely_station)
    screens = screen_points(survey, placed, site, wall, top_mm / 1000, with_bottom=with_bottom)
    reduced = reduce_points(placed, screens)
    stations = stations_of(assembled, sample, site.likely_station)

    def modelled() -> Surveyed:
        shell, bottom = model_shell(site, reduced.shell), None
        coverage = {"shell": shell_coverage(survey, site, shell, screens.shell, top_mm / 1000)}
        if with_bottom:
            bottom = model_bottom(site, reduced.bottom or extent.refuse_no_bottom(), shell)
            notices.extend(
                extent.check_datum_on_bottom(survey, 1000 * bottom.level_at_datum, 3000 * bottom.spread_at_datum)
            )
            coverage["bottom"] = bottom_coverage(survey, site, bottom)
        notices.extend(each for part in coverage.values() for each in part.notices)
        room = room_within(survey, site, shell, bottom, stations, top_mm)
        return Surveyed(
            placed, sample, site, wall, top_mm, screens, reduced, shell, bottom, coverage, room, tuple(notices)
        )

    found, things = both(
        modelled, lambda: find_objects(site, reduced, stations.places[:, :3]) if site.side == "inside" else []
    )
    return replace(found, things=things)
