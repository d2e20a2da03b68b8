"""Follows docs/tutorial.md as its reader would, for its test and for its pictures."""

import re
import shlex
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

_ROOT = Path(__file__).parents[2]
_SURVEY = Path("tank-7/survey.toml")


class Step(NamedTuple):
    commands: list[str]
    printed: str
    quoted: list[str]  # the lines of it that the page shows


def blocks(page: Path) -> list[tuple[str, str]]:
    """Each fenced block's language and text."""
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"))


def follow(tankcal: Callable[..., str]) -> Iterator[Step]:
    """Works in the current folder. The first TOML block replaces the survey, and the others are added to it."""
    shutil.copytree(_ROOT / "data_samples" / "vertical-scan", "data_samples/vertical-scan")
    found, survey = blocks(_ROOT / "docs" / "tutorial.md"), ""
    for (language, text), (next_language, next_text) in zip(found, [*found[1:], ("", "")], strict=True):
        if language == "toml":
            survey += f"{text}\n"
            _SURVEY.write_text(survey, encoding="utf-8")
        elif language == "sh":
            printed = "".join(_typed(line, tankcal) for line in text.splitlines())
            yield Step(text.splitlines(), printed, next_text.splitlines() if next_language == "text" else [])


def _typed(line: str, tankcal: Callable[..., str]) -> str:
    match shlex.split(line):
        case ["tankcal", *arguments]:
            return tankcal(*arguments)
        case ["mkdir", folder]:
            Path(folder).mkdir()
        case ["cp", pattern, folder]:
            for file in Path().glob(pattern):
                shutil.copy(file, folder)
        case _:
            raise ValueError(f"The tutorial has a command that cannot be followed: {line}")
    return ""
