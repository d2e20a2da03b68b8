"""What goes wrong between a sound instrument and the folder that is handed in."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tankcal.io.clouds.writers import Block, Sweep
from tankcal.model.arrays import Floats
from tankcal.simulation.features import Part
from tankcal.simulation.values import Entries, Value

_STRAY_FACTORS = (1.01, 2.0)  # of the true range: a beam that came back by a longer way


@dataclass(frozen=True)
class Slips:
    """None of them changes the true table."""

    restated: Mapping[str, Value] = field(default_factory=dict)  # by "table" or "table.key"; None leaves it out
    bottom_table_factor: float = 1.0  # of the earlier table's volumes
    unit_m: float = 1.0  # of every coordinate, which the survey does not state
    shifts_m: Sequence[Floats] = ()  # of the first scans, in the survey's frame
    stray_share: float = 0.0  # of the returns, which lie beyond what they met
    nan_share: float = 0.0  # of the rows of a text file
    rounding_m: float = 0.0
    float32: bool = False

    def stated(self, keys: Entries) -> Entries:
        """The survey's keys as they are written down.

        >>> Slips({"tank.id": None, "course": None}).stated({"tank": {"id": "7", "shape": "vertical"}, "course": []})
        {'tank': {'id': None, 'shape': 'vertical'}, 'course': None}
        """
        for path, value in self.restated.items():
            name, _, key = (path, "", "") if path in keys else path.partition(".")
            table = keys.get(name)
            keys = keys | {name: {**(table if isinstance(table, Mapping) else {}), key: value} if key else value}
        return keys

    def saved(self, sweep: Sweep, number: int, random: np.random.Generator) -> Sweep:
        """A scan that is posed in the survey's frame, as it reaches its file."""
        if number < len(self.shifts_m):
            sweep = replace(sweep, station=sweep.station + self.shifts_m[number])
        spoiled = self.stray_share or self.nan_share or self.rounding_m or self.float32
        return replace(sweep, blocks=self._spoiled(sweep, random)) if spoiled else sweep

    def _spoiled(self, sweep: Sweep, random: np.random.Generator) -> Iterator[Block]:
        for block in sweep.blocks:
            count = len(block.points)
            stray, lost = random.random((2, count)) < [[self.stray_share], [self.nan_share]]
            factors = np.where(stray, random.uniform(*_STRAY_FACTORS, count), 1)
            points = block.points * factors[:, None] @ sweep.axes.T + sweep.station
            if self.rounding_m:
                points = np.round(points / self.rounding_m) * self.rounding_m
            if self.float32:
                points = points.astype(np.float32).astype(np.float64)
            points[lost] = np.nan
            own = (points - sweep.station) @ np.linalg.inv(sweep.axes).T
            yield Block(own, block.returned, np.where(stray, Part.FALSE_RETURN, block.classes))
