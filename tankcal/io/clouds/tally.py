"""What one reading of a file leaves out, and why; and the steps that the rest of its coordinates go in."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from tankcal.io.clouds.steps import Levels, steps_of
from tankcal.model.arrays import Flags, Floats, Point


class Reason(StrEnum):
    """A point that has several is counted under the first."""

    WITHHELD = "withheld"
    NOISE = "noise"
    INVALID = "invalid"  # mostly a ray with no return
    NAN = "nan"


Marks = Mapping[Reason, Flags]

_LOW_NOISE, _HIGH_NOISE = 7, 18  # ASPRS classes
WITHHELD_BIT = 4  # among LAS 1.4's classification flags
# A field's name after any prefix, as in CloudCompare's "scalar_Withheld_flag" and E57's "las:withheld".
_FLAG_FIELD = re.compile(
    r"(?:scalar_|\w+:)?(?:(?P<withheld>withheld(?:[ _]?flag)?)|(?P<flags>class(?:ification)?[ _]?flags)"
    r"|(?P<classes>classification)|(?P<valid>(?:is[ _]?)?valid)|(?P<invalid>(?:is[ _]?)?invalid|\w+invalidstate))",
    re.IGNORECASE,
)


def is_noise(classes: NDArray[np.integer] | Floats) -> Flags:
    return (classes == _LOW_NOISE) | (classes == _HIGH_NOISE)


def flag_fields(names: Sequence[str]) -> dict[int, str]:
    """The kind of each field that can mark a point as not to be used, by its place.

    >>> flag_fields(["x", "y", "z", "scalar_Classification", "Withheld", "isIntensityInvalid"])
    {3: 'classes', 4: 'withheld'}
    """
    matches = (_FLAG_FIELD.fullmatch(name[:100]) for name in names)
    return {place: match.lastgroup for place, match in enumerate(matches) if match and match.lastgroup}


def marks_of(fields: Mapping[int, str], columns: Sequence[Floats] | Floats) -> Marks:
    """From the values of the `flag_fields`. NaN marks nothing."""
    marks: dict[Reason, Flags] = {}
    for kind, values in zip(fields.values(), columns, strict=True):
        match kind:
            case "withheld":
                reason, marked = Reason.WITHHELD, values > 0
            case "flags":
                reason, marked = Reason.WITHHELD, np.clip(values, 0, 255) // WITHHELD_BIT % 2 == 1
            case "classes":
                reason, marked = Reason.NOISE, is_noise(values)
            case _:
                reason, marked = Reason.INVALID, values == 0 if kind == "valid" else values > 0
        marks[reason] = marked | marks.get(reason, False)
    return marks


class Tally:
    """`unit_m` is the length of the file's unit along each of its axes."""

    def __init__(self, unit_m: Point = (1.0, 1.0, 1.0)) -> None:
        self.left_out = Counter[Reason]()
        self._levels: dict[int, list[Levels]] = defaultdict(lambda: [Levels(unit) for unit in unit_m])

    def usable(
        self, x: Floats, y: Floats, z: Floats, marks: Marks | None = None, *, scan: int | None = 0, finite: bool = False
    ) -> tuple[Floats, Floats, Floats]:
        """The points that are not marked and are finite, as they are known to be if `finite`; as stored, with no pose.

        They are the same arrays if all are usable. `scan` is None for numbers that are not lengths.
        """
        marks = {**(marks or {})}
        if not finite:
            marks[Reason.NAN] = ~(np.isfinite(x) & np.isfinite(y) & np.isfinite(z))
        kept = None
        for reason in Reason:
            if reason in marks and marks[reason].any():
                marked = marks[reason] if kept is None else marks[reason] & kept
                self.left_out[reason] += int(np.count_nonzero(marked))
                kept = ~marked if kept is None else kept & ~marked
        if kept is not None:
            x, y, z = x[kept], y[kept], z[kept]
        if scan is not None:
            for levels, values in zip(self._levels[scan], (x, y, z), strict=True):
                levels.add(values)
        return x, y, z

    def steps(self) -> Point:
        """In the file's units, the coarsest of any scan; 0 where they are too fine to matter."""
        x, y, z = np.max([(0.0, 0.0, 0.0), *map(steps_of, self._levels.values())], axis=0).tolist()
        return x, y, z
