"""Writes comparisons as JUnit XML, which CI servers show as tests."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from tankcal.io.folders import write_whole
from tankcal.model.text import printable


class Case(NamedTuple):
    name: str
    text: str
    failure: str = ""
    skipped: bool = False
    properties: Sequence[tuple[str, str]] = ()


def write_junit(path: Path, suite_name: str, cases: Sequence[Case]) -> None:
    counts = {"tests": len(cases), "failures": sum(bool(case.failure) for case in cases), "errors": 0}
    totals = {key: str(count) for key, count in counts.items()}
    root = ElementTree.Element("testsuites", totals)
    skipped = str(sum(case.skipped for case in cases))
    suite = ElementTree.SubElement(root, "testsuite", totals, name=suite_name, skipped=skipped, time="0")
    for case in cases:
        element = ElementTree.SubElement(suite, "testcase", classname=suite_name, name=_legal(case.name), time="0")
        if case.properties:
            properties = ElementTree.SubElement(element, "properties")
            for name, value in case.properties:
                ElementTree.SubElement(properties, "property", name=name, value=value)
        if case.failure:
            ElementTree.SubElement(element, "failure", message=_legal(case.failure)).text = _legal(case.text)
            continue
        if case.skipped:
            ElementTree.SubElement(element, "skipped")
        ElementTree.SubElement(element, "system-out").text = _legal(case.text)
    ElementTree.indent(root)
    write_whole(path, ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n")


def _legal(text: str) -> str:
    """XML has no way to write most control characters."""
    return "\n".join(map(printable, text.split("\n")))
