"""Results, stages and gauging records as tables and plots in Jupyter. docs/notebooks.md describes them.

Formatters are registered by the names of types, so nothing is loaded until a value of that type is shown.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import is_dataclass
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from tankcal.documents.notebook.blocks import MOST_ROWS, Block, Fold, Shown, Title, as_html, as_text

if TYPE_CHECKING:
    from tankcal.documents.notebook.scene import Scene
    from tankcal.model.result import Result

__all__ = ["tables", "view_in_3d"]

_FIELDS = "values.fields"
# Each type's view, in `report.views`. It yields a title first.
VIEWS = {
    "model.result.Result": "results.result",
    "model.result.Table": "results.table",
    "model.result.Budget": "results.budget",
    "model.capacity.Capacity": "results.capacity",
    "model.findings.Check": "results.check",
    "model.findings.Notice": "results.notice",
    "model.errors.InputError": "results.refusal",
    "model.survey.Survey": "results.survey",
    "model.keys.base.Section": "results.section",
    "model.wall.Wall": "stages.wall",
    "model.network.SightedPoints": "stages.network",
    "pipeline.surveying.registration.registered.RegisteredScans": "stages.registration",
    "pipeline.surveying.stream.PointStream": "stages.placed",
    "pipeline.surveying.stream.Sample": "stages.sample",
    "pipeline.fitting.cylinder.Cylinder": "stages.cylinder",
    "pipeline.shapes.vertical.locating.Site": "stages.site",
    "pipeline.shapes.vertical.reduction.Screens": "stages.screens",
    "pipeline.shapes.vertical.reduction.Reduced": "stages.reduced",
    "pipeline.shapes.vertical.shell.Shell": "stages.shell",
    "pipeline.shapes.vertical.bottom.Bottom": "stages.bottom",
    "pipeline.shapes.horizontal.mesh.Skin": "stages.skin",
    "pipeline.methods.contents.Contents": "stages.contents_of_run",
    "model.gauging.TankTable": "gauging.tank_table",
    "model.gauging.Log": "gauging.log",
    "gauging.density.Density": "gauging.density",
    "gauging.inventory.Inventory": "gauging.inventory",
    "gauging.inventory.InventoryLog": "gauging.inventories",
    "gauging.transfer.Transfer": "gauging.transfer",
    "gauging.transfer.TransferLog": "gauging.transfers",
    "gauging.tanker.TankerFactor": "gauging.tanker",
    "io.voyages.VoyageList": "gauging.voyages",
    "documents.notebook.scene.Scene": "scene.scene",
    "model.capacity.Influence": _FIELDS,
    "model.gauging.Reading": _FIELDS,
    "model.gauging.ShipTank": _FIELDS,
    "model.gauging.Voyage": _FIELDS,
    "gauging.figures.Figures": _FIELDS,
    "gauging.settings.Settings": _FIELDS,
    "gauging.transfer.Change": _FIELDS,
    "gauging.transfer.LeastLevels": _FIELDS,
    "gauging.voyage.Loading": _FIELDS,
    "gauging.voyage.TankerSettings": _FIELDS,
    "pipeline.shapes.horizontal.locating.Site": _FIELDS,
    "pipeline.shapes.horizontal.reduction.Screens": _FIELDS,
    "pipeline.volume.monte_carlo.Model": _FIELDS,
    "pipeline.volume.body.Body": _FIELDS,
    "pipeline.methods.tape_shell.Shell": _FIELDS,
    "pipeline.surfaces.estimation.Surface": _FIELDS,
    "pipeline.surfaces.screening.Screen": _FIELDS,
    "pipeline.shapes.vertical.coverage.Coverage": _FIELDS,
    "pipeline.shapes.vertical.surveyed.Surveyed": _FIELDS,
}


def tables(value: object, title: str = "") -> Shown:
    """Plain values, such as `result.geometry` or a list of rows, as tables.

    >>> tables([{"course": 1, "radius_mm": 7489.5}, {"course": 2, "radius_mm": 7490.25}])
    course  radius_mm
         1   7,489.50
         2   7,490.25
    """
    from tankcal.documents.notebook.values import contents

    return Shown((*([Title(title)] if title else []), *contents(value)))


def view_in_3d(result: "Result", most_points: int = 200_000) -> "Scene":
    """A vertical tank's labelled points and fitted surface, as Open3D geometry. Its points are read once more.

    Raises `InputError`, saying what to install, where Open3D cannot be loaded.
    """
    from tankcal.documents.notebook.scene import build

    return build(result, most_points)


def register(shell: Any) -> None:
    """Teaches a running IPython our types, and the tuples, lists and dicts that hold them, such as `result.checks`."""
    html, text = (shell.display_formatter.formatters[kind] for kind in ("text/html", "text/plain"))
    for name in VIEWS:
        module, _, kind = f"tankcal.{name}".rpartition(".")
        html.for_type_by_name(module, kind, _html)
        text.for_type_by_name(module, kind, _text)
    for container in (tuple, list, dict):
        html.for_type(container, partial(_html_of_container, html.for_type(container)))


def _blocks(value: object) -> Iterator[Block]:
    module, _, name = (_view_name(value) or _FIELDS).partition(".")
    return getattr(import_module(f"tankcal.documents.notebook.{module}"), name)(value)


def _view_name(value: object) -> str | None:
    names = (f"{kind.__module__}.{kind.__name__}" for kind in type(value).__mro__)
    return next(filter(None, (VIEWS.get(name[8:]) for name in names if name.startswith("tankcal."))), None)


def _title(value: object) -> str:
    title = next(_blocks(value))
    return title.text if isinstance(title, Title) else type(value).__name__


def _html(value: object) -> str:
    return as_html(_blocks(value))


def _text(value: object, printer: Any, cycle: bool) -> None:
    """Inside a list or a dict, a value takes one line."""
    if len(printer.stack) <= 1:
        printer.text(as_text(_blocks(value)))
    elif type(value).__name__ in ("Check", "Notice", "LeastLevels") or not is_dataclass(value):
        printer.text(repr(value))
    else:
        printer.text(f"<{as_text([Title(_title(value))])}>")


def _html_of_container(earlier: Callable[[Any], Any] | None, values: Any) -> Any:
    """One that holds nothing of ours shows as it did before."""
    if type(values) is dict and len(values) <= MOST_ROWS and any(map(_is_ours, values.values())):
        return as_html(_folded(values))
    if _all_ours(values):
        return as_html(_listed(values))
    if earlier:
        return earlier(values)
    return values._repr_html_() if hasattr(type(values), "_repr_html_") else None


def _all_ours(values: Any) -> bool:
    return type(values) in (tuple, list) and bool(values) and all(map(_view_name, values))


def _is_ours(value: object) -> bool:
    return bool(_view_name(value)) or _all_ours(value)


def _listed(values: Any) -> Iterable[Block]:
    from tankcal.documents.notebook.results import several

    return several(values) or _folded(dict(enumerate(values[:MOST_ROWS])), len(values))


def _folded(values: Mapping[Any, object], count: int = 0) -> Iterator[Block]:
    """A line for each, which opens to its tables. Its plots are drawn only when it is shown by itself."""
    from tankcal.documents.notebook.values import contents, more, word

    for key, value in values.items():
        if _view_name(value):
            title = _title(value).removeprefix(f"{str(key).capitalize()}: ")
            yield Fold(f"{key}: {title}", list(_blocks(value))[1:])
        elif _all_ours(value):
            yield Fold(str(key), _listed(value))
        else:
            yield Fold(f"{key}: {word(value)}"[:120], contents(value))
    yield from more(count)
