"""What `survey.toml` and `truth.json` are made of, and the way from the site's frame to their coordinates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from tankcal.model.arrays import Floats

# An array is a place in the site's frame, and is written in the survey's coordinates. TOML leaves None out.
Value: TypeAlias = "str | float | Floats | Sequence[Value] | Mapping[str, Value] | None"
Entries: TypeAlias = dict[str, Value]


@dataclass(frozen=True)
class Frame:
    """A point of the site is at `axes` @ point + `shift` in the survey."""

    axes: Floats
    shift: Floats

    def __call__(self, points: Floats) -> Floats:
        return points @ self.axes.T + self.shift

    def stated(self, entries: Mapping[str, Value]) -> Entries:
        """The same, with every place in them as the survey's coordinates, to 0.01 mm.

        >>> Frame(np.eye(3), np.ones(3)).stated({"scan": [{"file": "a.laz", "station": np.zeros(3)}]})
        {'scan': [{'file': 'a.laz', 'station': [1.0, 1.0, 1.0]}]}
        """
        return {key: self._stated(value) for key, value in entries.items()}

    def _stated(self, value: Value) -> Value:
        if isinstance(value, np.ndarray):
            return (np.round(self(value), 5) + 0.0).tolist()
        if isinstance(value, Mapping):
            return self.stated(value)
        return [self._stated(entry) for entry in value] if isinstance(value, list | tuple) else value


def gathered(*parts: Mapping[str, Value]) -> Entries:
    """Lists under one key are joined, and any other value replaces the earlier one. A key keeps its first place.

    >>> gathered({"roof": None, "deadwood": ["column"]}, {"deadwood": ["pipe"], "roof": 1})
    {'roof': 1, 'deadwood': ['column', 'pipe']}
    """
    whole: Entries = {}
    for part in parts:
        for key, value in part.items():
            earlier = whole.get(key)
            whole[key] = earlier + value if isinstance(earlier, list) and isinstance(value, list) else value
    return whole
