"""Graduation tables and uncertainty budgets for storage tanks.

    result = tankcal.calibrate("survey.toml")
    tankcal.save_result(result, "out")

The names here are the ones that are kept from release to release. Each is imported when it is first used.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from tankcal.model.errors import InputError
from tankcal.model.version import __version__

if TYPE_CHECKING:
    from tankcal.calibration import calibrate, conclude, measure
    from tankcal.io.results import load_result, save_result
    from tankcal.io.survey import load_survey
    from tankcal.model.result import Result
    from tankcal.model.survey import Survey
    from tankcal.simulation import simulate

__all__ = [
    "InputError",
    "Result",
    "Survey",
    "__version__",
    "calibrate",
    "conclude",
    "load_result",
    "load_survey",
    "measure",
    "save_result",
    "simulate",
]

_HOMES = {
    "Result": "model.result",
    "Survey": "model.survey",
    "calibrate": "calibration",
    "conclude": "calibration",
    "measure": "calibration",
    "load_result": "io.results",
    "load_survey": "io.survey",
    "save_result": "io.results",
    "simulate": "simulation",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'tankcal' has no attribute {name!r}")
    return getattr(import_module(f"tankcal.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


# Where IPython is running already, our types show as tables and plots. Anywhere else this loads nothing.
if _shell := getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)():
    import_module("tankcal.documents.jupyter").register(_shell.display_formatter)
