"""What a standard decides. Each has a file in `tankcal.standards`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from tankcal.model.graduation import Graduation
from tankcal.model.messages import Message
from tankcal.model.survey import Survey


@dataclass(frozen=True)
class Limit:
    """On the expanded uncertainty of the total capacity."""

    percent: float
    source: str


class Standard(ABC):
    name: str  # as `tank.standard` has it
    title: Message
    only_shape: str | None = None

    def limit(self, survey: Survey, method: str) -> Limit:
        """The survey's own, or else the standard's for this tank and method."""
        typed = survey.settings.uncertainty_limit_percent
        return Limit(typed, "settings.uncertainty_limit_percent") if typed else self.own_limit(survey, method)

    @abstractmethod
    def own_limit(self, survey: Survey, method: str) -> Limit: ...

    @abstractmethod
    def judged(self, survey: Survey, graduation: Graduation) -> Graduation:
        """With the standard's own levels, checks and warnings."""

    def refuse_unusable(self, survey: Survey) -> None:  # noqa: B027
        """Before any file is read: what the standard needs and the survey lacks, or has no use for."""

    def missing(self, survey: Survey) -> list[str]:
        """The keys that it asks for and the survey lacks. Each keeps the result a draft."""
        return []

    def with_own_errors(self, survey: Survey, graduation: Graduation) -> Graduation:
        """With the errors that the standard itself would state for a tank measured by points."""
        return graduation
