"""Whether enough of a horizontal tank was seen, and whether its courses are those of its barrel."""

import numpy as np

from tankcal.kernels import revolved as kernels
from tankcal.model.errors import refusal
from tankcal.model.findings import Findings, Notice, notice
from tankcal.model.keys.settings import Settings
from tankcal.model.wall import Wall
from tankcal.pipeline.shapes.horizontal.locating import refuse_unseen_head
from tankcal.pipeline.shapes.revolved.outline import FittedOutline
from tankcal.pipeline.shapes.revolved.patches import Patches
from tankcal.pipeline.surfaces.chart import surface_name
from tankcal.pipeline.surfaces.coverage import mean_angle_deg, unseen_check

_WIDEST_BLIND_RING = 0.5  # of a head's meridian; across more, its shape would be a guess
_LENGTH_SLACK = 0.03  # share by which the courses may miss the barrel's length unremarked
_LEVEL_SLOPE = 5e-4  # under this, nobody on site can tell the low end
_UNLIKE_ENDS_MM = 0.5  # if the wall differs more when turned end for end, it matters which end is low


def check_wall(wall: Wall | None, outline: FittedOutline, *, outside: bool) -> list[Notice]:
    if wall is None:
        return []
    notices, length, last = [], 1000 * outline.length, float(wall.top_mm[-1])
    if abs(last / length - 1) > _LENGTH_SLACK:
        misplaced = notice("horizontal.courses-off-length", courses_mm=last, length_mm=length)
        notices.append(misplaced.in_doubt("course", float(np.ptp(wall.thickness_mm + wall.paint_mm)), "plate"))
    plate = (wall.thickness_mm + wall.paint_mm)[wall.course_at(np.linspace(0, length, 50))]
    if outside and outline.axis.slope < _LEVEL_SLOPE and np.abs(plate - plate[::-1]).mean() > _UNLIKE_ENDS_MM:
        notices.append(notice("horizontal.low-end-unclear", bearing_deg=(outline.axis.heading_deg + 180) % 360))
    return notices


def judge_coverage(settings: Settings, patches: Patches, files: str) -> Findings:
    """Refuses a surface that would be mostly guessed; a head is round, so part of each of its rings is enough."""
    share, name = patches.coverage.unseen_percent, surface_name(patches.name)
    is_head, blind = patches.part != kernels.BARREL, patches.unseen.all(axis=0).mean()
    if is_head and (share > 100 * (1 - settings.least_shell_seen) or blind > _WIDEST_BLIND_RING):
        refuse_unseen_head(patches.part - kernels.LOW_HEAD, files)
    if not is_head and share > settings.unseen_limit_percent:
        raise refusal("horizontal.barrel-unseen", place="scan", seen_percent=100 - share, files=files)
    notices = []
    if share > settings.unseen_warning_percent:
        angle = mean_angle_deg(patches.area * patches.unseen, patches.angle[:, None])
        notices.append(notice("horizontal.surface-unseen", surface=name, percent=share, angle_deg=angle))
    checks = [unseen_check(patches.name, patches.coverage, settings)] if is_head else []
    return Findings(tuple(checks), tuple(notices))
