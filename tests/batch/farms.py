"""Surveys that take no time, and what a batch made of them."""

import csv
import json

SURVEY = """
tank = {{id = {id}, shape = "horizontal"}}
dimensions = {{diameter_mm = 2000, length_mm = {length}}}
head = [{{shape = "flat"}}, {{shape = "flat"}}]
{more}
"""


def survey(folder, *, id="T", length=5000, more="", name="survey.toml"):
    """A plain cylinder of π m³ for each metre of its length."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(SURVEY.format(id=json.dumps(id), length=length, more=more), encoding="utf-8")


def summary(out):
    with (out / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        return {row["survey"]: row for row in csv.DictReader(file)}
