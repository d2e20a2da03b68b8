"""Finds what `tankcal compare` is given: two tables, two results, or two folders of them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from tankcal.io.overwriting import refuse_unwritable
from tankcal.io.results import load_result
from tankcal.io.results.batches import LISTING, UNFINISHED, read_listing
from tankcal.io.results.manifest import SUMMARY, TABLE
from tankcal.io.tables.tank_tables import load_table, table_at
from tankcal.io.tables.volumes import Clues
from tankcal.io.trees import folders_under
from tankcal.model.comparison import Side
from tankcal.model.errors import InputError, refusal, stated
from tankcal.model.gauging import TankTable
from tankcal.model.messages import Message, joined

_Loader = Callable[[], Side]
_ITSELF = "."


def pairs(a: Path, b: Path) -> Iterator[tuple[str, Side | None, Side | None]]:
    """Each survey's path with its two sides, read one pair at a time. A single pair has no name."""
    if not (_holds_several(a) or _holds_several(b)):
        yield "", *_two_sides(a, b)
        return
    in_a, in_b = _members(a), _members(b)
    for single, own, other in ((a, in_a, in_b), (b, in_b, in_a)):
        if list(own) == [_ITSELF] and _ITSELF not in other and not _holds_several(single):
            if len(other) > 1:
                raise refusal("tables.one-against-many", single, count=len(other), name=next(iter(other)))
            own[next(iter(other))] = own.pop(_ITSELF)
    for name in sorted({*in_a, *in_b}):
        yield name, in_a[name]() if name in in_a else None, in_b[name]() if name in in_b else None


def refuse_output(path: Path, endings: Sequence[str], compared: Sequence[Path]) -> None:
    """For a file that the comparison is to be written in. Any `table.csv` may be one of a folder's tables."""
    refuse_unwritable(path, endings, [*compared, path if path.name.lower() == TABLE else None])


def _holds_several(path: Path) -> bool:
    marked = (path / LISTING).exists() or (path / UNFINISHED).exists()
    return path.is_dir() and (marked or not ((path / TABLE).exists() or (path / SUMMARY).exists()))


def _members(path: Path) -> dict[str, _Loader]:
    """A batch's summary says which of its folders are current. Without one, every folder with a table counts."""
    if not path.is_dir():
        side = _side(path)
        return {_ITSELF: lambda: side}
    if (path / UNFINISHED).exists():
        raise refusal("tables.batch-unfinished", path)
    members: dict[str, _Loader] = {
        name: partial(_member, path / name)
        for name, files in folders_under(path)
        if isinstance(files, OSError) or TABLE in files or SUMMARY in files
    }
    if (path / LISTING).exists():
        lost = partial(Side, None, fault=Message("tables.result-lost"))
        members = {
            row.survey: members.get(row.survey, lost)
            if row.verdict in ("passed", "failed")
            else partial(Side, None, fault=joined([row.verdict, row.reason], ": "), refused=row.verdict == "refused")
            for row in read_listing(path)
        }
    if not members:
        raise refusal("tables.nothing-to-compare", path, table=TABLE)
    return members


def _member(folder: Path) -> Side:
    try:
        return _side(folder)
    except InputError as error:
        return Side(None, fault=stated(error))


def _two_sides(a: Path, b: Path) -> tuple[Side, Side]:
    """A table that can be read in two ways is read beside the other."""
    try:
        first = _side(a)
    except InputError as error:
        try:
            second = _side(b, _beside(None))
        except InputError:
            raise error from None
        return _side(a, _beside(second.table)), second
    return first, _side(b, _beside(first.table))


def _beside(other: TankTable | None) -> Clues:
    return Clues(other.reference_height_mm if other else None, other=other, datum_may_be_assumed=True)


def _side(path: Path, clues: Clues | None = None) -> Side:
    """The table of a result that was changed is still compared, to show where; but the result cannot agree."""
    named_table = not path.is_dir() and path.name != SUMMARY
    folder = path if path.is_dir() else path.parent
    table = path if named_table else folder / TABLE
    if path.name != SUMMARY and not (table.name == TABLE and (folder / SUMMARY).exists()):
        return Side(table_at(table, clues or Clues()))
    try:
        result = load_result(folder)
    except InputError as error:
        if named_table:
            return Side(load_table(table))
        if Path(error.file or SUMMARY).name != TABLE or not table.exists():
            raise
        return Side(replace(load_table(table), notices=()), fault=stated(error))
    return Side(load_table(result), result)
