"""Finds the view of a value, or of a container of values, and sets it as HTML or as text."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import is_dataclass
from importlib import import_module
from itertools import islice

from tankcal.documents.document import Block, Fold, Title
from tankcal.documents.jupyter import is_ours, view_name
from tankcal.documents.notebook.results import check_table, warned
from tankcal.documents.notebook.values import MOST_ROWS, contents, more, word
from tankcal.documents.render.html import as_html
from tankcal.documents.render.terminal import as_text
from tankcal.gauging.transfer import LeastLevels
from tankcal.model.capacity import Influence
from tankcal.model.findings import Check, Notice, OpenPoint
from tankcal.model.gauging import Reading, Voyage
from tankcal.model.keys.base import Section
from tankcal.model.records import Record
from tankcal.model.survey import Survey

# So small that several make one table.
_ROW_TYPES = (Influence, LeastLevels, OpenPoint, Reading, Voyage, Section, Record)
_LONGEST_SUMMARY = 120  # letters, which fit on a line


class Shown:
    """Blocks that show themselves."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self._html, self._text = str(as_html(blocks)), as_text(blocks)

    def _repr_html_(self) -> str:
        return self._html

    def __repr__(self) -> str:
        return self._text


def html_of(value: object) -> str:
    return str(as_html(folded(value) if isinstance(value, dict) else _view(value)))


def text_of(value: object, *, nested: bool) -> str:
    """Inside a list or a dict, a value takes one line."""
    if not nested:
        return as_text(_view(value))
    if isinstance(value, Check | Notice | LeastLevels) or not is_dataclass(value):
        return repr(value)
    return f"<{as_text(islice(_view(value), 1))}>"


def folded(values: Mapping[str, object]) -> Iterator[Block]:
    """A line for each, which opens to its tables. Its plots are drawn only when it is shown by itself."""
    for key, value in islice(values.items(), MOST_ROWS):
        if not is_ours(value):
            yield Fold(str(key), contents(value), word(value)[:_LONGEST_SUMMARY])
            continue
        first, *rest = _view(value)
        yield Fold(str(key), rest, first.text) if isinstance(first, Title) else Fold(str(key), [first, *rest])
    yield from more(len(values))


def _view(value: object) -> Iterable[Block]:
    if name := view_name(value):
        module, _, function = name.partition(".")
        return getattr(import_module(f"{__package__}.{module}"), function)(value)
    assert isinstance(value, tuple | list)
    kind, *other_kinds = {type(item) for item in value}
    if other_kinds or kind is Survey or not issubclass(kind, (Check, Notice, *_ROW_TYPES)):
        return folded({str(number): item for number, item in enumerate(value)})
    return check_table(value) if kind is Check else warned(value) if kind is Notice else contents(value)
