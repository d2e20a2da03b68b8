"""The names that are kept from release to release, from their signatures and docstrings."""

import inspect
from collections.abc import Iterator
from dataclasses import is_dataclass
from enum import Enum

import tankcal
from docs.generator.source import classes_in, fields_of, in_one_paragraph, prose, quoted, reachable, summary
from tankcal import gauging, simulation
from tankcal.documents import plots
from tankcal.model.measurement import Measurement

_OPAQUE = (tankcal.Survey, Measurement)  # one has a page of its own, and what the other holds may change
_PLOTTING = (plots.available, plots.figure, plots.picture)


def page() -> Iterator[str]:
    yield "# The Python API"
    exported = []
    for package in (tankcal, gauging, simulation):
        yield from (f"## {package.__name__}", prose(package))
        for name in package.__all__:
            if callable(thing := getattr(package, name)) and thing not in exported:
                exported.append(thing)
                yield from _entry(thing)
    yield from ("## tankcal.documents.plots", prose(plots))
    for function in _PLOTTING:
        yield from _entry(function)
    yield "## What they return"
    returned = (each if isinstance(each, type) else inspect.signature(each).return_annotation for each in exported)
    for kind in reachable((kind for each in returned for kind in classes_in(each)), _OPAQUE):
        if kind not in exported:
            yield from (f"### {kind.__name__}", summary(kind), f"It has {in_one_paragraph(kind)}", _members(kind))


def _entry(thing: object) -> Iterator[str]:
    yield f"### {thing.__name__}"
    if inspect.isfunction(thing) or (is_dataclass(thing) and thing is not tankcal.Result):
        yield f"`{thing.__name__}{_signature(thing)}`"
    yield prose(thing)
    if thing is tankcal.Survey:
        yield "A loaded survey. Its attributes are [the keys of survey.toml](survey.md)."
    elif isinstance(thing, type) and issubclass(thing, Enum):
        yield ", ".join(f"`{each.name}` ({each.value})" for each in thing) + "."
    elif isinstance(thing, type) and fields_of(thing):
        yield from (f"It has {in_one_paragraph(thing)}", _members(thing) if is_dataclass(thing) else "")


def _signature(function: object) -> str:
    """Without the annotations, whose text differs between releases of Python and NumPy."""
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    returned = quoted(each.__name__ for each in classes_in(signature.return_annotation)).replace("`", "")
    return str(inspect.Signature(bare)) + f" -> {returned}" * bool(returned)


def _members(kind: type) -> str:
    lines = []
    for name, member in vars(kind).items():
        if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, property)):
            call = "" if isinstance(member, property) else _signature(member)
            lines.append(f"- `{name}{call}` {summary(member)}".rstrip())
    return "\n".join(lines)
