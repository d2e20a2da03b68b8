"""Keys that say how to read a file of points, where the file itself does not."""

import codecs
import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator

from tankcal.model.errors import refusal
from tankcal.model.keys.base import Flag, Name, Section, Word
from tankcal.model.messages import Message

METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "us-ft": 1200 / 3937, "in": 0.0254}
# By the file's axis that points up: which of its axes become x, y and z, with their signs. Each is a turn, no mirror.
UPRIGHT_AXES = {
    "z": ((0, 1), (1, 1), (2, 1)),
    "y": ((0, 1), (2, -1), (1, 1)),
    "x": ((2, -1), (1, 1), (0, 1)),
    "-z": ((0, 1), (1, -1), (2, -1)),
    "-y": ((0, 1), (2, 1), (1, -1)),
    "-x": ((2, 1), (1, 1), (0, -1)),
}

_UNIT_WORDS = {
    "m": "м metre metres meter meters",
    "cm": "см centimetre centimetres centimeter centimeters",
    "mm": "мм millimetre millimetres millimeter millimeters",
    "ft": "foot feet",
    "us-ft": "usft ftus us-foot us-feet us-survey-foot us-survey-feet",
    "in": "inch inches",
}
_ROLE_WORDS = {
    "x": "e east easting х",
    "y": "n north northing у",
    "z": "h height elevation н",
    "label": "p point name id",
    "-": "_ skip ignore code d description intensity i r g b red green blue nx ny nz time",
}


def _meaning(word: str, meanings: dict[str, str]) -> str:
    word = re.sub(r"(?<=\w)[ _]", "-", word.strip().lower())
    return next((meaning for meaning, words in meanings.items() if word in words.split()), word)


def _as_unit(value: object) -> object:
    return _meaning(value, _UNIT_WORDS) if isinstance(value, str) else value


def _as_roles(value: object) -> object:
    if isinstance(value, str):
        value = list(value) if value.isalpha() else re.split(r"\s*[,;]\s*|\s+", value.strip())
    if not isinstance(value, list | tuple):
        return value
    roles = [_meaning(str(word), _ROLE_WORDS) or "-" for word in value]
    remedy = Message("survey.list-columns")
    for role in roles:
        if role not in _ROLE_WORDS:
            raise refusal("survey.unknown-role", remedy=remedy, role=role)
    if any(roles.count(axis) != 1 for axis in "xyz") or roles.count("label") > 1:
        raise refusal("survey.roles-once", remedy=remedy)
    return roles


def _known_encoding(name: str) -> str:
    try:
        b"0000".decode(name, "ignore")
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise refusal("survey.unknown-encoding", name=name) from None


LengthUnit = Annotated[Literal["m", "cm", "mm", "ft", "us-ft", "in"], BeforeValidator(_as_unit)]
_Roles = Annotated[tuple[Literal["x", "y", "z", "label", "-"], ...], BeforeValidator(_as_roles)]


class ReadingKeys(Section):
    """The part of a `[[scan]]` that the readers use. A key that is given wins over what the file says."""

    units: LengthUnit | None = None
    """The unit of the file's coordinates. If absent, it is what the file states, or else metres."""
    height_units: LengthUnit | None = None
    """The unit of its heights, where that differs from `units`."""
    up: Word[Literal["z", "y", "x", "-z", "-y", "-x"]] = "z"
    """The file's axis that points up."""
    columns: _Roles | None = None
    """The columns in order, as in `["label", "y", "x", "z"]`. A column marked `-` is not read."""
    distances: Word[Literal["ground", "grid"]] = "ground"
    """`grid` says that the cloud was stretched to fit a map grid, and undoes that in plan."""
    crs: Name | None = None
    """The coordinate system as an EPSG code, WKT or a PROJ string, if the file names none."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other mark then groups thousands."""
    encoding: Annotated[Name, AfterValidator(_known_encoding)] | None = None
    """The encoding of a text file, such as `windows-1251`, where it is not told rightly."""
    sheet: Name | None = None
    """The workbook's sheet."""
    air_corrected: Flag | None = None
    """Whether its ranges are corrected for the air already. If absent, a scan's are not, and named points' are."""
