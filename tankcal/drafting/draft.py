"""From a folder to the text of its `survey.toml`."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from tankcal.drafting import templates
from tankcal.drafting.files import Files, sort_files
from tankcal.drafting.frames import Placement, place_scans
from tankcal.drafting.lines import MARK, Block, Note, Say, Table, given, optional
from tankcal.drafting.meshes import mesh_tables, obstacle
from tankcal.drafting.points import point_tables
from tankcal.drafting.sketch import Sketch, sketch_tank
from tankcal.io.survey import NEWEST_FORMAT, SURVEY_NAME, survey_file
from tankcal.model.cloud import Progress
from tankcal.model.errors import InputError, refusal
from tankcal.model.messages import Message, joined, listed
from tankcal.model.text import printable

_MOST_WARNED = 8  # of the files that are not used, so that the findings stay on the screen
_LONGEST_ID = 200  # as tank.id allows


@dataclass(frozen=True)
class Draft:
    blocks: Sequence[Block]
    findings: Sequence[Message]
    warnings: Sequence[Message | InputError] = ()
    offers_choice: bool = False  # of methods, so that no key can be asked for yet

    def text(self, say: Say = str) -> str:
        preface = Note(Message("drafting.preface", mark=MARK))
        return "\n\n".join(block.text(say) for block in (preface, given("format", NEWEST_FORMAT), *self.blocks)) + "\n"

    @property
    def keys_to_fill(self) -> list[str]:
        keys = (key for block in self.blocks if isinstance(block, Table) for key in block.keys_to_fill)
        return [] if self.offers_choice else list(dict.fromkeys(keys))


def draft_survey(
    folder: Path, *, template: str | None = None, shape: str | None = None, progress: Progress | None = None
) -> Draft:
    """With a `template`, the folder's files are not looked at. `shape` is for tanks that no points show."""
    _refuse_choices(template, shape)
    tank_id = printable(folder.resolve().name)[:_LONGEST_ID].strip() or "tank"
    tables = templates.opening_tables(tank_id, shape)
    if template:
        tables += templates.method_tables(template, shape)
        return Draft(tables, [Message("drafting.template", method=template)])
    files = sort_files(folder, progress)
    findings, warnings = list(_files_by_kind(files)), list[Message | InputError](files.unused.values())
    if len(warnings) > _MOST_WARNED:
        warnings[_MOST_WARNED:] = [Message("drafting.more-unused")]
    if files.scans or files.books:
        placement = place_scans(files)
        sketch = sketch_tank(placement.points, placement.stations, placement.tanks)
        tables = [*point_tables(tank_id, files, placement, sketch), *_left_over(files, placement)]
        warnings += [Message("drafting.shape-unused")] if shape else []
        return Draft(tables, [*findings, *_findings(placement, sketch)], [*warnings, *_warnings(placement, sketch)])
    if files.meshes:
        tables = [
            *mesh_tables(tank_id, files.meshes),
            *(templates.dose_tables(files.logs, in_force=False) if files.logs else ()),
        ]
        return Draft([*tables, *_left_over(files)], findings, [*warnings, *filter(None, [obstacle(files.meshes)])])
    if files.logs:
        return Draft([*tables, *templates.dose_tables(files.logs), *_left_over(files)], findings, warnings)
    methods = [method for method, shapes in templates.METHODS.items() if shape in (None, *shapes)]
    tables += [Note(Message("drafting.choice"))]
    tables += (block for method in methods for block in templates.method_tables(method, shape))
    findings = [Message("drafting.no-data", methods=joined(methods)), Message("drafting.fill-in-one")]
    return Draft([*tables, *_left_over(files)], findings, warnings, offers_choice=True)


def refuse_existing(folder: Path) -> None:
    """A survey under any name that `tankcal run` would take is never overwritten, nor hidden by a new one."""
    existing = folder / SURVEY_NAME if (folder / SURVEY_NAME).is_symlink() else None
    with suppress(InputError):
        existing = survey_file(folder) if folder.is_dir() else None
    if existing:
        raise refusal("drafting.survey-exists", existing)


def save_draft(text: str, folder: Path) -> Path:
    refuse_existing(folder)
    path, created = folder / SURVEY_NAME, False
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            created = True
            file.write(text)
    except OSError as error:
        if created:
            path.unlink(missing_ok=True)
        raise refusal("drafting.unwritable", path, reason=error.strerror) from None
    return path


def _refuse_choices(template: str | None, shape: str | None) -> None:
    if template not in (None, *templates.METHODS):
        raise refusal("drafting.no-template", place="--template", name=template, choices=listed(templates.METHODS))
    shapes = templates.METHODS.get(template or "", templates.FORMS)
    if shape not in (None, *shapes):
        raise refusal("drafting.no-form", place="--shape", shape=shape, choices=listed(shapes))


def _findings(placement: Placement, sketch: Sketch | None) -> Iterator[Message]:
    if sketch:
        yield Message(f"drafting.seen-from-{sketch.side or 'unknown'}", size=sketch.size_in_words)
    if placement.apart:
        yield Message("drafting.own-frames", sign=placement.apart)


def _warnings(placement: Placement, sketch: Sketch | None) -> Iterator[Message | InputError]:
    if placement.obstacle:
        yield placement.obstacle
    if sketch is None:
        yield Message("drafting.no-tank")
    elif sketch.unit != "m":
        yield Message("drafting.other-unit", unit=sketch.unit)
    elif len(placement.tanks) > 1:
        yield Message("drafting.several-tanks")


def _files_by_kind(files: Files) -> Iterator[Message]:
    for kind in ("scans", "books", "meshes", "targets", "logs", "volumes"):
        if names := getattr(files, kind):
            yield Message(f"drafting.found-{kind}", names=listed(names))


def _left_over(files: Files, placement: Placement | None = None) -> Iterator[Block]:
    """What was not used, and why. A table that only needs telling how to read it is offered as a scan."""
    for name in files.targets:
        if not placement or name not in placement.targets.values():
            yield Note(Message("drafting.targets-unused", name=name))
    for name in files.meshes if placement else ():
        yield Note(Message("drafting.mesh-unused", name=name))
    for name, error in files.unused.items():
        yield Note(error)
        if "[[scan]]" in error.remedy:
            yield Table("[[scan]]", optional("file", name))
