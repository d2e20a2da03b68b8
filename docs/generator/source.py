"""What the source says of a class's fields, and how that is set in Markdown."""

import ast
import inspect
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple, get_args, get_origin


class Field(NamedTuple):
    name: str
    annotation: object
    default: str  # as the source has it
    docstring: str
    comment: str  # at the end of its line


def fields_of(kind: type) -> list[Field]:
    """The public ones, its own before those that it inherits."""
    found: dict[str, Field] = {}
    for owner in filter(is_ours, kind.__mro__):
        for field in _own_fields(owner):
            found.setdefault(field.name, field)
    return list(found.values())


@cache
def _definitions(module: object) -> tuple[list[str], dict[str, ast.ClassDef]]:
    text = inspect.getsource(module)
    return text.splitlines(), {node.name: node for node in ast.parse(text).body if isinstance(node, ast.ClassDef)}


def _own_fields(owner: type) -> Iterator[Field]:
    lines, classes = _definitions(inspect.getmodule(owner))
    body, annotations = classes[owner.__name__].body, inspect.get_annotations(owner)
    for node, following in zip(body, [*body[1:], None], strict=True):
        if isinstance(node, ast.AnnAssign) and not (name := node.target.id).startswith("_"):
            docstring = " ".join(following.value.value.split()) if isinstance(following, ast.Expr) else ""
            default = ast.unparse(node.value) if node.value else ""
            yield Field(name, annotations[name], default, docstring, lines[node.end_lineno - 1].partition("  # ")[2])


def is_ours(kind: object) -> bool:
    return isinstance(kind, type) and kind.__module__.startswith("tankcal.")


def classes_in(annotation: object) -> Iterator[type]:
    if is_ours(kind := get_origin(annotation) or annotation):
        yield kind
    for argument in get_args(annotation):
        yield from classes_in(argument)


def reachable(roots: Iterable[type], passed_over: Sequence[type] = ()) -> list[type]:
    """The classes that have fields, and those that their fields hold in turn."""
    found, waiting = [], list(roots)
    while waiting:
        if (kind := waiting.pop(0)) not in (*found, *passed_over) and (fields := fields_of(kind)):
            found.append(kind)
            waiting += [each for field in fields for each in classes_in(field.annotation)]
    return found


def prose(thing: object) -> str:
    """Its own docstring, with the examples as blocks of code."""
    text = inspect.cleandoc(thing.__doc__ or "")
    if isinstance(thing, type) and text.startswith(f"{thing.__name__}("):  # made up by `dataclass` or `NamedTuple`
        return ""
    return re.sub(r"(?ms)^>>> .*?(?=\n\n|\Z)", r"```pycon\n\g<0>\n```", text)


def in_one_paragraph(kind: type) -> str:
    """Its fields, each with the classes that it holds and with what the source says of it."""

    def entry(field: Field) -> str:
        held = ", ".join(each.__name__ for each in classes_in(field.annotation) if fields_of(each))
        remarks = "; ".join(filter(None, (held, field.docstring.rstrip(".") or field.comment)))
        name = field.name.removesuffix("_")  # as in `from_`, which JSON spells without it
        return f"`{name}` ({remarks})" if remarks else f"`{name}`"

    return ", ".join(map(entry, fields_of(kind))) + "."


def summary(thing: object) -> str:
    return " ".join(prose(thing).partition("\n\n")[0].split())


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def quoted(words: Iterable[object]) -> str:
    return ", ".join(f"`{word}`" for word in words)
