"""Points as the readers hand them to the pipeline."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from tankcal.model.arrays import Floats, Point
from tankcal.model.findings import Notice

CHUNK_POINTS = 250_000
FINE_STEP_M = 0.0015  # coordinates in smaller steps are as good as unrounded: a scanner's noise is larger
COARSEST_STEP_M = 0.0195  # in steps of 20 mm, sound scans disagree with each other and the bottom is terraced

# Whether ranges were corrected for the air. A total station corrects them; a scanner does not (MP 18-18/030, Е.12).
Air = Literal["corrected", "raw", "total-station", "unknown"]

# Told what is being done, how many points are through, and roughly how many there are.
Progress = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Chunk:
    """Valid, finite points of one scan: contiguous float64 metres, z up, with the file's poses and units applied."""

    x: Floats
    y: Floats
    z: Floats
    station: Point | None = None  # where the instrument stood, if the file says
    scan: int = 0  # which of the file's scans

    def parts(self, size: int) -> Iterator["Chunk"]:
        """The same points, at most `size` at a time."""
        for first in range(0, self.x.size, size):
            part = slice(first, first + size)
            yield Chunk(self.x[part], self.y[part], self.z[part], self.station, self.scan)


class Cloud(Protocol):
    """A file of points that can be streamed any number of times.

    `named_points`, `notices` and `steps_m` are complete once `chunks` has been read to its end.
    """

    @property
    def name(self) -> str:
        """The file, as messages should name it."""

    @property
    def expected_points(self) -> int:
        """Roughly how many points there are, for showing progress."""

    @property
    def named_points(self) -> Mapping[str, Sequence[Point]]:
        """Labelled rows by label, each as often as it was measured. They are in the chunks too."""

    @property
    def notices(self) -> Sequence[Notice]:
        """What was skipped or assumed in reading."""

    @property
    def metres_per_unit(self) -> tuple[float, float]:
        """The file's own units, in plan and in height."""

    @property
    def steps_m(self) -> Point:
        """What x, y and z were rounded to; 0 where that is finer than `FINE_STEP_M`."""

    @property
    def air(self) -> Air:
        """Whether its ranges were corrected for the air."""

    def place(self, point: Point) -> Point:
        """A point typed in the survey, in the frame of the chunks. They differ where a map grid's scale is undone."""

    def chunks(self, size: int = CHUNK_POINTS) -> Iterator[Chunk]:
        """The points, at most `size` at a time. A damaged file raises `InputError`, at the latest at its end."""
