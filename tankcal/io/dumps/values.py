"""Numbers, angles and units as instruments write them."""

import math
import re

from tankcal.model.errors import InputError, refusal
from tankcal.model.keys.reading import METRES_PER_UNIT
from tankcal.model.messages import Message

FOOT, US_FOOT = METRES_PER_UNIT["ft"], METRES_PER_UNIT["us-ft"]

# Radians in one unit. "dms" is packed: 12.3456 is 12°34′56″.
ANGLE_UNITS = {"deg": math.pi / 180, "dms": math.pi / 180, "gon": math.pi / 200, "mil": math.pi / 3200, "rad": 1.0}

_NUMBER = re.compile(r"[+-]?(?:[0-9]{1,20}(?:\.[0-9]{0,20})?|\.[0-9]{1,20})(?:[eE][+-]?[0-9]{1,2})?")
_MISSING = re.compile(r"[-.\s]*|<?null>?", re.IGNORECASE)


def bad_record(cause: Message) -> InputError:
    """A record that cannot be trusted, with the usual remedy."""
    return InputError(cause, Message("dumps.correct-line"))


def quoted(text: str) -> str:
    """A short, printable excerpt for a message."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:40] + "…")


def number(text: str, scale: float = 1.0) -> float | None:
    """A decimal number times `scale`; None for a blank or a row of dashes.

    >>> number(" 2.5", 2), number("-----")
    (5.0, None)
    """
    text = text.strip()
    if _NUMBER.fullmatch(text):
        return float(text) * scale
    if _MISSING.fullmatch(text):
        return None
    raise bad_record(Message("dumps.not-a-number", text=quoted(text)))


def sexagesimal(degrees: float, minutes: float, seconds: float, text: str) -> float:
    """Radians. Sixty seconds pass, since some instruments round up to them without carrying."""
    if minutes >= 60 or seconds > 60:
        raise refusal("dumps.not-sexagesimal", text=quoted(text))
    return math.radians(degrees + minutes / 60 + seconds / 3600)


def angle(text: str, unit: str) -> float | None:
    """Radians. Packed angles are split as text, since 0.29 is 0.28999… in binary.

    >>> round(math.degrees(angle("-10.3036", "dms")), 9)
    -10.51
    """
    value = number(text, ANGLE_UNITS[unit])
    if value is None or unit != "dms":
        return value
    if "e" in text.lower():
        raise bad_record(Message("dumps.not-sexagesimal", text=quoted(text)))
    whole, _, fraction = text.strip().lstrip("+-").partition(".")
    fraction = fraction.ljust(4, "0")
    seconds = float(f"{fraction[2:4]}.{fraction[4:]}")
    return math.copysign(sexagesimal(int(whole or 0), int(fraction[:2]), seconds, text), value)


def zenith_from_elevation(elevation: float | None) -> float | None:
    """From an angle above the horizon, signed or running round the whole circle."""
    return None if elevation is None else (math.pi / 2 - elevation) % math.tau


def turn_between(first: float, second: float) -> float:
    """The smaller angle between two directions."""
    return abs(math.remainder(first - second, math.tau))
