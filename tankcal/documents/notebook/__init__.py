"""Results, stages and gauging records as tables and plots in Jupyter. `documents.jupyter` says which view is whose."""

from tankcal.documents.document import Title
from tankcal.documents.notebook.scene import view_in_3d
from tankcal.documents.notebook.showing import Shown
from tankcal.documents.notebook.values import contents

__all__ = ["tables", "view_in_3d"]


def tables(value: object, title: str = "") -> Shown:
    """Plain values, such as `result.geometry` or a list of rows, as tables.

    >>> tables([{"course": 1, "radius_mm": 7489.5}, {"course": 2, "radius_mm": 7490.25}])
    course  radius_mm
         1   7,489.50
         2   7,490.25
    """
    return Shown([Title(title), *contents(value)] if title else list(contents(value)))
