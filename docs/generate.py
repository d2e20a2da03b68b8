"""Writes docs/reference from the code. Run it as `make docs`, or as `python -m docs.generate`."""

from pathlib import Path

from docs.generator import commands, outputs, python, survey

REFERENCE = Path(__file__).parent / "reference"
_MARK = "<!-- Generated from the code by `make docs`. Change the code, and not this page. -->"


def pages() -> dict[str, str]:
    """The text of each page, by its file's name."""
    return {
        f"{module.__name__.rpartition('.')[2]}.md": "\n\n".join([_MARK, *filter(None, module.page())]) + "\n"
        for module in (survey, commands, outputs, python)
    }


if __name__ == "__main__":
    for name, text in pages().items():
        (REFERENCE / name).write_bytes(text.encode("utf-8"))
