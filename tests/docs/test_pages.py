"""The written pages name only links, keys and flags that exist."""

import re
import tomllib

from docs.generator.commands import flags_of
from docs.generator.tutorial import blocks
from tankcal.model.survey import Survey
from tests.folders import ROOT

PAGES = [ROOT / "README.md", ROOT / "data_samples" / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_every_page_is_linked():
    linked = set()
    for page in [*PAGES, *(ROOT / "notebooks").glob("*.ipynb")]:
        for path, anchor in re.findall(r"]\((?!http)([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
            target = (page.parent / path).resolve() if path else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (page, path, anchor)
            linked.add(target)
    assert {*PAGES, *(ROOT / "docs").rglob("*.png")} - linked == set()


def test_every_example_of_a_survey_is_valid():
    examples = [text for page in PAGES for language, text in blocks(page) if language == "toml"]
    assert len(examples) > 10
    for text in examples:
        Survey.model_validate({"tank": {"shape": "vertical"}, **tomllib.loads(text)})


def test_every_command_has_the_flags_that_it_is_shown_with():
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    lines = re.findall(r"(?m)(?:^ *|`)tankcal ([a-z-]+) ([^`\n]*--[^`\n]*)", text)
    assert len(lines) > 30
    assert [(name, rest) for name, rest in lines if set(re.findall(r"--[\w-]+", rest)) - flags_of(name)] == []


def test_the_example_in_python_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ((_, example),) = blocks(ROOT / "docs" / "how-to" / "python.md")
    exec(example.replace("data_samples", (ROOT / "data_samples").as_posix()), {})
    assert (tmp_path / "results" / "tape" / "table.xlsx").exists()
