"""From a folder to the text of its `survey.toml`."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from tankcal.drafting import templates
from tankcal.drafting.files import Files, sort_files
from tankcal.drafting.frames import View, look
from tankcal.drafting.lines import MARK, given, joined, marked_keys, note, optional, table
from tankcal.drafting.points import point_tables, size_in_words
from tankcal.drafting.tank import Seen, see_tank
from tankcal.io.survey import NEWEST_FORMAT, SURVEY_NAME, survey_file
from tankcal.model.cloud import Progress
from tankcal.model.errors import InputError
from tankcal.model.messages import Message, listed
from tankcal.model.text import printable

_PREFACE = (
    f'Drafted by `tankcal init`. On each line that ends in the mark {MARK}, remove the leading "# " and put the true '
    "value: the one shown is a proposal or an example. The other commented keys are optional."
)
_MOST_WARNED = 8
_CHOICE = "Fill in one of these methods, and leave the others as they are."


@dataclass(frozen=True)
class Draft:
    text: str
    findings: tuple[str, ...]  # sentences for the user
    warnings: tuple[str, ...]
    to_fill: tuple[str, ...]  # keys; none where a method must be chosen first


def draft_survey(
    folder: Path, *, template: str | None = None, shape: str | None = None, progress: Progress | None = None
) -> Draft:
    """With a `template`, the folder's files are not looked at. `shape` is for tanks that no points show."""
    _check_choices(template, shape)
    identity = printable(folder.resolve().name)[:200].strip() or "tank"
    if template:
        tables = [templates.tank_table(identity, shape), _conditions(), *templates.method_tables(template, shape)]
        return _draft(tables, [f"A template for a survey by {template}."], [])
    if not folder.is_dir():
        cause = Message("this is a file, not a folder") if folder.exists() else Message("there is no such folder")
        raise InputError(cause, Message("name the folder that holds the survey's files, or add --template"), folder)
    files = sort_files(folder, progress)
    warnings = [f"{name} is not used: {_reason(refusal)}" for name, refusal in files.unused.items()]
    if len(warnings) > _MOST_WARNED:
        warnings[_MOST_WARNED:] = ["The draft lists more files that are not used."]
    if files.scans or files.books:
        return _by_points(identity, files, shape, warnings)
    tables = [templates.tank_table(identity, shape), _conditions()]
    if files.logs:
        tables += [*templates.dose_tables(files.logs, in_force=True), *_left_over(files, None)]
        return _draft(tables, list(_inventory(files)), warnings)
    methods = [method for method, shapes in templates.METHODS.items() if (shape or shapes[0]) in shapes]
    tables += [note(_CHOICE), *(each for method in methods for each in templates.method_tables(method, shape))]
    findings = (
        f"No scans, observations or doses were found, so the survey offers templates: {', '.join(methods)}.",
        "Fill in one; or remove the file and add --template and --shape, to get only that.",
    )
    return Draft(_text([*tables, *_left_over(files, None)]), findings, tuple(warnings), ())


def refuse_existing(folder: Path) -> None:
    """A survey under any name that `tankcal run` would take is never overwritten, nor hidden by a new one."""
    existing = folder / SURVEY_NAME if (folder / SURVEY_NAME).is_symlink() else None
    with suppress(InputError):
        existing = survey_file(folder) if folder.is_dir() else None
    if existing:
        raise InputError(
            Message("a survey is there already"), Message("edit it, or add --print to see a new draft"), existing
        )


def save_draft(draft: Draft, folder: Path) -> Path:
    refuse_existing(folder)
    path, created = folder / SURVEY_NAME, False
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            created = True
            file.write(draft.text)
    except OSError as error:
        if created:
            path.unlink(missing_ok=True)
        remedy = Message("add --print, and save the draft elsewhere")
        raise InputError(Message("it cannot be written ({strerror})", strerror=error.strerror), remedy, path) from None
    return path


def _check_choices(template: str | None, shape: str | None) -> None:
    if template is not None and template not in templates.METHODS:
        raise InputError(
            Message("there is no template {template!r}", template=template),
            Message("choose {methods}", methods=listed(templates.METHODS)),
            place="--template",
        )
    shapes = templates.METHODS.get(template or "", templates.SHAPES)
    if shape is not None and shape not in shapes:
        raise InputError(
            Message("there is no such template for the shape {shape!r}", shape=shape),
            Message("choose {shapes}", shapes=listed(shapes)),
            place="--shape",
        )


def _by_points(identity: str, files: Files, shape: str | None, warnings: list[str]) -> Draft:
    view = look(files)
    seen = see_tank(view)
    if shape:
        warnings.append("--shape is not used: the shape of a surveyed tank comes from its points.")
    tables = list(point_tables(identity, files, view, seen))
    tables += templates.dose_tables(files.logs, in_force=False) if files.logs else ()
    findings = list(_inventory(files))
    if seen:
        findings.append(f"The points show {size_in_words(seen)}{f', from {seen.side}' if seen.side else ''}.")
    if view.apart:
        findings.append(f"The scans seem to be in frames of their own: {view.apart}.")
    return _draft([*tables, *_left_over(files, view)], findings, [*warnings, *_doubts(view, seen)])


def _doubts(view: View, seen: Seen | None) -> Iterator[str]:
    if view.trouble:
        yield view.trouble
    if seen is None:
        yield "No tank was recognised in the points. Check that the files are a tank's, and that z is up."
    elif seen.unit != "m":
        yield f"The tank is of a usual size only if the points are in {seen.unit}, and its size was worked out so."
    elif len(view.tanks) > 1:
        yield "The points show more than one tank; the draft describes the one that has most of them."


def _inventory(files: Files) -> Iterator[str]:
    kinds = {
        "Points": list(files.scans),
        "Observations": list(files.books),
        "Targets": list(files.lists),
        "Doses": list(files.logs),
        "Volumes": list(files.tables),
    }
    yield from (f"{kind}: {listed(names)}" for kind, names in kinds.items() if names)


def _left_over(files: Files, view: View | None) -> Iterator[str]:
    """What was not used, and why. A table that only needs telling how to read it is offered as a scan."""
    for name in files.lists:
        if not view or name not in view.lists.values():
            yield note(f"{name} lists named points, and is not used. If they are a scan's targets, name it there.")
    for name, refusal in files.unused.items():
        offer = table("[[scan]]", optional("file", name)) if "[[scan]]" in refusal.remedy else ""
        yield f"{note(f'{name} is not used: {_reason(refusal)}')}\n{offer}".strip()


def _reason(refusal: InputError) -> str:
    return str(InputError(refusal.cause, refusal.remedy, place=refusal.place))


def _conditions() -> str:
    return table("[conditions]", templates.WALL_TEMPERATURE)


def _text(tables: list[str]) -> str:
    return joined([f"{note(_PREFACE)}\n{given('format', NEWEST_FORMAT)}", *tables]) + "\n"


def _draft(tables: list[str], findings: list[str], warnings: list[str]) -> Draft:
    text = _text(tables)
    return Draft(text, tuple(findings), tuple(warnings), tuple(marked_keys(text)))
