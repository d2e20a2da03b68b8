"""The surveys of a batch, and what became of each."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from tankcal.model.errors import InputError
from tankcal.model.findings import Check, Notice, OpenPoint
from tankcal.model.version import __version__

Verdict = Literal["passed", "failed", "refused", "crashed"]
VERDICTS: tuple[Verdict, ...] = ("passed", "failed", "refused", "crashed")


@dataclass(frozen=True)
class Row:
    """A survey that was `refused` or `crashed` has a reason and no figures."""

    survey: str  # its folder from the root, with forward slashes; "." is the root itself
    verdict: Verdict
    reason: str = ""
    tank_id: str = ""
    method: str = ""
    capacity_m3: float | None = None
    uncertainty_m3: float | None = None  # k = 2
    uncertainty_percent: float | None = None
    limit_percent: float | None = None
    max_level_mm: float | None = None
    failed_checks: tuple[str, ...] = ()  # the binding ones, by name
    warnings: tuple[Notice, ...] = ()
    files: tuple[str, ...] = ()
    unchanged: bool = False  # the result is that of an earlier batch
    outdated: bool = False  # there is no current result, but an earlier one is still in the folder
    reused: bool = False  # its points were not read again
    refusal: InputError | None = None  # what `reason` is the English of, where that is no `Message`
    status: str = ""  # of its result
    open_points: tuple[OpenPoint, ...] = ()
    condition: tuple[str, ...] = ()  # the limits that the tank itself exceeds, by name
    exceeded: tuple[Check, ...] = ()  # every check that was not met, binding or not

    @staticmethod
    def stopped(survey: str, verdict: Verdict, refusal: InputError) -> "Row":
        return Row(survey, verdict, str(refusal), refusal=refusal)


@dataclass(frozen=True)
class Options:
    """All that decides a survey's files, besides its own inputs."""

    step_mm: int = 10
    documents: tuple[str, ...] = ()
    lang: str = "en"
    version: str = __version__


@dataclass(frozen=True)
class Job:
    """One survey, as it is sent to a worker. The paths are absolute."""

    survey: str
    root: Path
    out: Path
    options: Options
    claim: str  # by which a worker knows that its batch still has the folder
    fresh: bool = False  # nothing that is stored may stand in for the work
