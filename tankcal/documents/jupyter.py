"""Teaches a running IPython to show our values. Types are known by name, so nothing is loaded until one is shown."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from IPython.core.formatters import DisplayFormatter
    from IPython.lib.pretty import RepresentationPrinter

_FIELDS = "values.fields"
# Each type's view, in `notebook`, which serves its subclasses too. It yields a title first.
VIEWS = {
    "model.result.Result": "results.result",
    "model.result.Table": "results.table",
    "model.result.Budget": "results.budget",
    "model.capacity.Capacity": "results.capacity",
    "model.capacity.Influence": _FIELDS,
    "model.findings.Check": "results.check",
    "model.findings.Notice": "results.notice",
    "model.findings.OpenPoint": _FIELDS,
    "model.errors.InputError": "results.refused",
    "model.survey.Survey": "results.survey",
    "model.keys.base.Section": _FIELDS,
    "model.records.Record": _FIELDS,
    "model.graduation.Stages": "stages.stages",
    "model.wall.Wall": "stages.wall",
    "model.network.SightedPoints": "stages.network",
    "pipeline.surveying.registration.registered.RegisteredScans": "stages.registration",
    "pipeline.surveying.frame.SurveyFrame": "stages.stages",
    "pipeline.surveying.stream.PointStream": "stages.stream",
    "pipeline.surveying.stream.Sample": "stages.sample",
    "pipeline.fitting.cylinder.Cylinder": "stages.cylinder",
    "pipeline.surfaces.chart.Chart": "stages.stages",
    "pipeline.surfaces.screening.Screen": _FIELDS,
    "pipeline.surfaces.reduction.Reduction": "stages.reduction",
    "pipeline.surfaces.estimation.Surface": "stages.surface",
    "pipeline.surfaces.scan.Scan": "stages.stages",
    "pipeline.shapes.scanning.ScanStages": "stages.scan_stages",
    "pipeline.methods.doses.contents.Contents": "stages.dose_run",
    "documents.notebook.scene.Scene": "scene.scene",
    "model.gauging.TankTable": "gauging.tank_table",
    "model.gauging.Log": "gauging.log",
    "gauging.density.Density": "gauging.density",
    "gauging.inventory.Inventory": "gauging.inventory",
    "gauging.inventory.InventoryLog": "gauging.inventories",
    "gauging.transfer.Transfer": "gauging.transfer",
    "gauging.transfer.TransferLog": "gauging.transfers",
    "gauging.tanker.TankerFactor": "gauging.tanker",
    "io.tables.voyages.VoyageList": "gauging.voyages",
    "model.gauging.Reading": _FIELDS,
    "model.gauging.ShipTank": _FIELDS,
    "model.gauging.Voyage": _FIELDS,
    "gauging.figures.Figures": _FIELDS,
    "gauging.settings.Settings": _FIELDS,
    "gauging.transfer.Change": _FIELDS,
    "gauging.transfer.LeastLevels": _FIELDS,
    "gauging.voyage.Loading": _FIELDS,
    "gauging.voyage.TankerSettings": _FIELDS,
}


def register(formatter: "DisplayFormatter") -> None:
    """Our types, and the tuples, lists and dicts that hold them, such as `result.checks`."""
    html, text = formatter.formatters["text/html"], formatter.formatters["text/plain"]
    for name in VIEWS:
        module, _, kind = f"tankcal.{name}".rpartition(".")
        html.for_type_by_name(module, kind, _html)
        text.for_type_by_name(module, kind, _text)
    for container in (tuple, list, dict):
        html.for_type(container, partial(_html_of_container, html.for_type(container)))


def view_name(value: object) -> str | None:
    homes = (f"{kind.__module__}.{kind.__name__}".partition(".") for kind in type(value).__mro__)
    return next((VIEWS[name] for package, _, name in homes if package == "tankcal" and name in VIEWS), None)


def is_ours(value: object) -> bool:
    """Whether it has a view, or is a plain tuple or list of values that all have."""
    if isinstance(value, tuple | list) and type(value) in (tuple, list):
        return bool(value) and all(map(view_name, value))
    return view_name(value) is not None


def _html(value: object) -> str:
    return import_module("tankcal.documents.notebook.showing").html_of(value)


def _text(value: object, printer: "RepresentationPrinter", cycle: bool) -> None:
    printer.text(import_module("tankcal.documents.notebook.showing").text_of(value, nested=len(printer.stack) > 1))


def _html_of_container(earlier: Callable[[object], object] | None, values: object) -> object:
    """One that holds nothing of ours shows as it did before."""
    if any(map(is_ours, values.values())) if type(values) is dict else is_ours(values):
        return _html(values)
    if earlier:
        return earlier(values)
    return own(values) if (own := getattr(type(values), "_repr_html_", None)) else None
