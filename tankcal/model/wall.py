"""The courses of a vertical tank's wall, with their readings averaged."""

from dataclasses import dataclass

import numpy as np

from tankcal.model.arrays import Floats, Ints


@dataclass(frozen=True)
class Wall:
    """One value for each course, from the bottom up, in millimetres. The top course goes on upwards."""

    top_mm: Floats  # the seams as the liquid meets them, on the inside
    thickness_mm: Floats
    paint_mm: Floats
    lap_mm: Floats  # at the course's top; positive where the next course lies outside it
    stiffener_mm: Floats

    def course_at(self, level_mm: Floats, *, outside: bool = False) -> Ints:
        """The index of the course that is seen at each level, from inside or from outside."""
        seams = self.top_mm - self.lap_mm if outside else self.top_mm
        return np.searchsorted(seams[:-1], level_mm)

    def plates_at(self, level_mm: Floats) -> Floats:
        """(courses, levels): 1 where the course's plate is at that level. In a lap there are two."""
        courses = np.arange(len(self.top_mm))[:, None]
        return 1.0 * ((courses == self.course_at(level_mm)) | (courses == self.course_at(level_mm, outside=True)))

    def bearing_mm(self, level_mm: Floats) -> Floats:
        """The steel that carries the hoop stress: plates and stiffeners (MP 18-18/030, note to 12.8.5)."""
        return self.thickness_mm @ self.plates_at(level_mm) + self.stiffener_mm[self.course_at(level_mm)]
