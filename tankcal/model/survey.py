"""A survey: everything that `survey.toml` says."""

from pathlib import Path
from typing import Literal

from pydantic import PrivateAttr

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
    tank: Tank
    conditions: Conditions = Conditions()
    datum: Datum | None = None
    gauge: Gauge | None = None
    outlet: Outlet | None = None
    instrument: Instrument = Instrument()
    scan: tuple[Scan, ...] = ()
    course: tuple[Course, ...] = ()
    bottom: Bottom = Bottom()
    deadwood: tuple[Deadwood, ...] = ()
    floating_roof: FloatingRoof | None = None
    shape: ShapeLimits = ShapeLimits()
    uncertainty: Uncertainty = Uncertainty()
    settings: Settings = Settings()

    _path: Path = PrivateAttr(default=Path("survey.toml"))

    @property
    def path(self) -> Path:
        """The file that this was read from."""
        return self._path

    @property
    def by_points(self) -> bool:
        return bool(self.scan or self.observations)

    def stored_at(self, path: Path) -> "Survey":
        """The same survey, with its files looked for beside `path`."""
        moved = self.model_copy()
        moved._path = path
        return moved

    def locate(self, file: str) -> Path:
        """Where a file that the survey names is. A survey typed on Windows opens anywhere."""
        return self._path.parent / file.replace("\\", "/")
