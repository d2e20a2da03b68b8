"""What programs may rely on, a line for each: names, arguments, attributes, survey keys and flags.

`released.txt` holds the lines of every release. At a release, add the new ones:

    python -m tests.regression.promises
"""

import dataclasses
import inspect
import typing
from importlib import import_module
from pathlib import Path

import pydantic
import typer

from tankcal.cli.main import COMMANDS

RELEASED = Path(__file__).with_name("released.txt")
PACKAGES = ("tankcal", "tankcal.gauging", "tankcal.simulation")
_NEVER_PROMISED = ("stages", "measurement")
_OPAQUE = ("Measurement", "Message")


def promises():
    seen = set()
    for package in map(import_module, PACKAGES):
        for name in package.__all__:
            yield from _of_value(f"{package.__name__}.{name}", getattr(package, name), seen)
    for name in COMMANDS:
        application = typer.Typer()
        application.command(name)(import_module(f"tankcal.cli.{name.replace('-', '_')}").command)
        for parameter in typer.main.get_command(application).params:
            flags = [each for each in (*parameter.opts, *parameter.secondary_opts) if each.startswith("-")]
            yield from (f"tankcal {name} {flag}" for flag in flags if "completion" not in flag)


def _of_value(name, value, seen):
    yield name
    if inspect.isclass(value):
        yield from _of_class(value, seen)
    if callable(value) and not (inspect.isclass(value) and issubclass(value, pydantic.BaseModel)):
        for place, parameter in enumerate(inspect.signature(value).parameters.values()):
            positional = f" at {place}" if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else ""
            yield f"{name}({parameter.name}{positional})"
            if parameter.default is not parameter.empty:
                yield f"{name}({parameter.name} may be left out)"
    if inspect.isroutine(value):
        yield from _of_annotation(typing.get_type_hints(value).get("return"), seen)


def _of_annotation(annotation, seen):
    for argument in typing.get_args(annotation):
        yield from _of_annotation(argument, seen)
    kind = typing.get_origin(annotation) or annotation
    if inspect.isclass(kind) and kind.__module__.startswith("tankcal.") and kind.__name__ not in _OPAQUE:
        yield from _of_class(kind, seen)


def _of_class(kind, seen):
    if kind in seen:
        return
    seen.add(kind)
    is_survey_table = issubclass(kind, pydantic.BaseModel)
    if is_survey_table:
        fields = {name: field.annotation for name, field in kind.model_fields.items()}
    else:
        fields = typing.get_type_hints(kind) if dataclasses.is_dataclass(kind) or issubclass(kind, tuple) else {}
    ours = [base for base in kind.__mro__ if base.__module__.startswith("tankcal.")]
    members = {name: member for base in ours for name, member in vars(base).items() if name not in fields}
    for name, annotation in fields.items():
        if not name.startswith("_") and name not in _NEVER_PROMISED:
            yield f"{kind.__name__}.{name}"
            yield from _of_annotation(annotation, seen)
    for name, member in members.items():
        if not name.startswith(("_", "model_")):
            yield f"{kind.__name__}.{name}"
            if inspect.isfunction(member):
                yield from _of_value(f"{kind.__name__}.{name}", member, seen)
            elif isinstance(member, property):
                yield from _of_annotation(typing.get_type_hints(member.fget).get("return"), seen)


def released():
    return set(RELEASED.read_text(encoding="utf-8").splitlines()) if RELEASED.exists() else set()


if __name__ == "__main__":
    RELEASED.write_bytes("".join(f"{line}\n" for line in sorted({*released(), *promises()})).encode("utf-8"))
