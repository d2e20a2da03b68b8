"""A survey: everything that `survey.toml` says."""

import re
from pathlib import Path
from typing import Literal

from pydantic import PrivateAttr

from tankcal.model.keys.base import Section
from tankcal.model.keys.documents import DocumentKeys
from tankcal.model.keys.methods import SmallTankKeys
from tankcal.model.keys.network import NetworkKeys
from tankcal.model.keys.overrules import OverruleKeys
from tankcal.model.keys.points import Instrument, Scan
from tankcal.model.keys.registration import RegistrationKeys
from tankcal.model.keys.roof import FloatingRoof
from tankcal.model.keys.settings import Settings, ShapeLimits, Uncertainty
from tankcal.model.keys.tank import Bottom, Conditions, Course, Datum, Deadwood, Gauge, Outlet, Tank


class Survey(DocumentKeys, NetworkKeys, OverruleKeys, RegistrationKeys, SmallTankKeys):
    format: Literal[1] = 1
    """The version of this file's format. A survey of a newer format is refused."""
    tank: Tank
    """What the tank is."""
    conditions: Conditions = Conditions()
    """The state that the tank was surveyed in, and the product that the table is for."""
    datum: Datum | None = None
    """Level 0, where the dip tape's bob touches the bottom. Give one of `point`, `name` and `gauge_mark`."""
    gauge: Gauge | None = None
    """The level gauge's own reference height (MP 18-18/030, 12.2.1). Give one of the first three keys."""
    outlet: Outlet | None = None
    """The outlet pipe, whose inner bottom is the dead level. Give one of the first three keys."""
    instrument: Instrument = Instrument()
    """The scanner or total station."""
    scan: tuple[Scan, ...] = ()
    """One file of points. A key that is given wins over what the file says."""
    course: tuple[Course, ...] = ()
    """One course of the shell, from the bottom up or from the low end. Without courses there is no liquid head."""
    bottom: Bottom = Bottom()
    """What stands in for a bottom that was not surveyed. Without this table, the bottom comes from the points."""
    deadwood: tuple[Deadwood, ...] = ()
    """A part that takes room. With a negative length or volume it adds room, as a manhole or a sump does."""
    floating_roof: FloatingRoof | None = None
    """A floating roof or pontoon of a vertical tank (MP 18-18/030, 12.8.8). The table is net of it."""
    shape: ShapeLimits = ShapeLimits()
    """Limits of a vertical tank's condition, after API 653 as secondary sources give it. No conformity is claimed."""
    uncertainty: Uncertainty = Uncertainty()
    """Expanded uncertainties, k = 2. The defaults are our judgement of a calibrated instrument and a careful crew, so
    state your own from your certificates. A key for an input that the survey lacks is refused."""
    settings: Settings = Settings()
    """The numbers that the standards leave open."""

    _path: Path = PrivateAttr(default=Path("survey.toml"))

    @property
    def path(self) -> Path:
        """The file that this was read from."""
        return self._path

    @property
    def by_points(self) -> bool:
        return bool(self.scan or self.observations)

    def states(self, key: str) -> bool:
        """Whether a key such as `scan[2].distances` was typed, though it be at its default."""
        value: object = self
        for part in re.findall(r"\w+", key):
            if isinstance(value, tuple) and int(part) <= len(value):
                value = value[int(part) - 1]
            elif isinstance(value, Section) and part in value.model_fields_set:
                value = getattr(value, part)
            else:
                return False
        return True

    def stored_at(self, path: Path) -> "Survey":
        """The same survey, with its files looked for beside `path`."""
        moved = self.model_copy()
        moved._path = path
        return moved

    def locate(self, file: str) -> Path:
        """Where a file that the survey names is. A survey typed on Windows opens anywhere."""
        return self._path.parent / file.replace("\\", "/")
