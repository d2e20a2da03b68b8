"""The reference is made from the code, and says something of every key, file and column."""

import json

import pytest

from docs import generate
from docs.generator import survey
from docs.generator.source import Field
from tankcal.io.results import OUTPUT_FILES
from tankcal.model.survey import Survey
from tests.folders import SAMPLES

PAGES = {page.name: page.read_text(encoding="utf-8") for page in generate.REFERENCE.glob("*.md")}


def test_the_reference_is_that_of_the_code():
    fresh = generate.pages()
    stale = [name for name in {*fresh, *PAGES} if fresh.get(name) != PAGES.get(name)]
    assert not stale, "run `make docs`"


def test_a_key_with_no_docstring_has_no_page(monkeypatch):
    own = survey.fields_of
    monkeypatch.setattr(survey, "fields_of", lambda kind: [Field(*each[:3], "", "") for each in own(kind)])
    with pytest.raises(ValueError, match="format needs a docstring"):
        generate.pages()


def test_every_key_that_pydantic_knows_is_listed():
    tables = Survey.model_json_schema()["$defs"].values()
    keys = {key for table in tables for key in table["properties"]} | set(Survey.model_fields)
    page = PAGES["survey.md"]
    assert len(keys) > 200 and [key for key in keys if f"| `{key}` |" not in page and f"{key}]" not in page] == []


def test_a_key_has_its_type_unit_and_default():
    assert "| `range_constant_mm` | number, −100 to 100 | mm | 0 | Added to each range" in PAGES["survey.md"]
    assert "| `thickness_mm` | readings, 0.5 to 2,000 | mm | required |" in PAGES["survey.md"]


def test_every_file_and_key_of_a_result_is_described(tankcal_cli, tmp_path):
    assert tankcal_cli("run", SAMPLES / "horizontal-dimensions", "--out", tmp_path).status == 0
    names = {*OUTPUT_FILES, *json.loads((tmp_path / "result.json").read_bytes())}
    described = "".join(line.split("|")[1] for line in PAGES["outputs.md"].splitlines() if line.startswith("|"))
    assert [name for name in names if f"`{name}`" not in described] == []
