"""Keys that say how to read a file of points, where the file itself does not."""

from typing import Literal

from tankcal.model.keys.base import Section, Word


class ReadingKeys(Section):
    """The part of a `[[scan]]` that the readers use."""

    distances: Word[Literal["ground", "grid"]] = "ground"
