"""Draws the tutorial's pictures from its own result: python -m docs.pictures. It needs pypdfium2 and Chromium."""

import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import pypdfium2
from PIL import Image, ImageOps

import tankcal
from docs.generator.tutorial import follow
from tankcal.documents import plots

_HERE = Path(__file__).parent
_PLOT_DPI, _SHEET_SCALE = 130, 1.1
_BROWSER = ("chromium", "--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=1200,900")


def _tankcal(*arguments: str) -> str:
    subprocess.run([sys.executable, "-m", "tankcal", *arguments], check=True)
    return ""


def _side_by_side(pdf: Path, pages: int) -> Image.Image:
    document = pypdfium2.PdfDocument(pdf.read_bytes())
    sheets = [ImageOps.expand(document[n].render(_SHEET_SCALE).to_pil(), 1, "grey") for n in range(pages)]
    whole = Image.new("RGB", (sum(each.width for each in sheets), max(each.height for each in sheets)), "white")
    for number, sheet in enumerate(sheets):
        whole.paste(sheet, (sum(each.width for each in sheets[:number]), 0))
    return whole


def draw(folder: Path) -> None:
    result = tankcal.load_result(folder)
    for name in ("shell_map", "bottom_map"):
        plots.figure(result, name).savefig(_HERE / f"{name}.png", dpi=_PLOT_DPI)
    _side_by_side(folder / "table.pdf", 2).save(_HERE / "table.png", optimize=True)
    subprocess.run([*_BROWSER, f"--screenshot={_HERE / 'page.png'}", (folder / "report.html").as_uri()], check=True)


if __name__ == "__main__":
    with TemporaryDirectory() as work, chdir(work):
        list(follow(_tankcal))
        draw(Path(work, "results", "tank-7"))
