"""The commands and their flags, from the signatures that `--help` is made from."""

import inspect
import re
from collections.abc import Callable, Iterator
from enum import Enum
from importlib import import_module
from pathlib import Path
from types import NoneType, UnionType
from typing import Union, get_args, get_origin

from typer.models import ArgumentInfo, ParameterInfo

from docs.generator.source import quoted, table
from tankcal.cli.main import COMMANDS

_INTRODUCTION = """\
Results go to standard output, and progress and warnings to standard error. `--json` prints one JSON value and nothing
else. `--lang` translates what is printed, but not JSON, CSV files or `--help`."""
_STATUSES = {
    "0": "The work is done.",
    "1": "The results are written, but a limit, a comparison or a check failed.",
    "2": "The input was refused. The message names the file, the line or key, the cause and the remedy.",
}
_WORDS = {bool: "", int: "whole number", float: "number", str: "text", Path: "path"}
_STATED_DEFAULT = re.compile(r"\s*\[default: (.*)]")


def page() -> Iterator[str]:
    yield from ("# Commands and flags", _INTRODUCTION, table(("exit status", "meaning"), _STATUSES.items()))
    yield " · ".join(f"[{name}](#tankcal-{name})" for name in COMMANDS)
    for name in COMMANDS:
        yield from (f"## tankcal {name}", inspect.getdoc(_command(name)))
        yield table(("argument or flag", "takes", "default", "meaning"), map(_row, _parameters(name)))


def flags_of(name: str) -> set[str]:
    return {flag for parameter in _parameters(name) for flag in _names(parameter)}


def _command(name: str) -> Callable[..., None]:
    return import_module(f"tankcal.cli.{name.replace('-', '_')}").command


def _parameters(name: str) -> list[inspect.Parameter]:
    return list(inspect.signature(_command(name)).parameters.values())


def _declaration(parameter: inspect.Parameter) -> tuple[type, ParameterInfo]:
    """Typer takes it either as the default, or within `Annotated`."""
    if isinstance(parameter.default, ParameterInfo):
        return parameter.annotation, parameter.default
    return get_args(parameter.annotation)


def _names(parameter: inspect.Parameter) -> list[str]:
    kind, declared = _declaration(parameter)
    if isinstance(declared, ArgumentInfo):
        return [declared.metavar or parameter.name.upper()]
    if declared is parameter.default:
        return list(declared.param_decls) or [f"--{parameter.name.replace('_', '-')}"]
    if isinstance(declared.default, str):  # within `Annotated`, an option's first argument is its name
        return declared.default.split("/")
    name = parameter.name.replace("_", "-")
    return [f"--{name}", *[f"--no-{name}"] * (kind is bool)]


def _row(parameter: inspect.Parameter) -> tuple[str, ...]:
    kind, declared = _declaration(parameter)
    names, words = _names(parameter), " ".join((declared.help or "").split())
    stated = _STATED_DEFAULT.search(words)
    default = stated[1].replace("<", "&lt;") if stated else _default(parameter.default, names)
    is_named = declared.metavar and "<" not in declared.metavar and not isinstance(declared, ArgumentInfo)
    takes = quoted(declared.metavar.split("|")) if is_named else _takes(kind)
    return quoted(names), takes, default, _STATED_DEFAULT.sub("", words)


def _default(value: object, names: list[str]) -> str:
    value = value.default if isinstance(value, ParameterInfo) else value
    if isinstance(value, bool):
        return quoted([names[not value]]) if len(names) == 2 else ""
    return "required" if value is inspect.Parameter.empty else "" if value is None else str(value)


def _takes(kind: object) -> str:
    if get_origin(kind) in (Union, UnionType, list):
        return _takes(next(each for each in get_args(kind) if each is not NoneType))
    if get_origin(kind) is tuple:
        return " and ".join(map(_takes, get_args(kind)))
    return quoted(each.value for each in kind) if issubclass(kind, Enum) else _WORDS[kind]
