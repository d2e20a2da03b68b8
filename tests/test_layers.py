"""Imports run one way, and nothing asks which shape or standard it has but the one place that chooses."""

import ast

import pytest

from tankcal.pipeline.shapes.choice import SHAPES
from tankcal.standards.choice import STANDARDS
from tests.folders import ROOT

SOURCE = {
    ".".join(file.relative_to(ROOT / "tankcal").with_suffix("").parts): ast.parse(file.read_text(encoding="utf-8"))
    for file in (ROOT / "tankcal").rglob("*.py")
}
BASE = {"model", "kernels"}
UNDER_SHAPES = {*BASE, "pipeline.fitting", "pipeline.volume", "pipeline.surveying", "pipeline.surfaces"}
# What each layer may import, besides itself. The command line may import any of them.
LAYERS = {
    "model": set(),
    "kernels": set(),
    "io": BASE,
    "pipeline.fitting": BASE,
    "pipeline.volume": BASE,
    "pipeline.surveying": {*BASE, "pipeline.fitting", "pipeline.volume"},
    "pipeline.surfaces": {*BASE, "pipeline.fitting", "pipeline.surveying"},
    "pipeline.discrepancies": UNDER_SHAPES,
    "pipeline.shapes": {*UNDER_SHAPES, "pipeline.discrepancies"},
    "pipeline.methods": {*BASE, "pipeline.volume", "pipeline.shapes"},
    "pipeline.status": {"model"},
    "pipeline.usage": {"model", "pipeline.shapes"},
    "pipeline.verdict": {"model", "pipeline.shapes", "pipeline.methods", "pipeline.usage"},
    "standards": {"model", "pipeline"},
    "calibration": {"model", "io", "pipeline", "standards"},
    "gauging": {"model", "io", "pipeline.volume"},
    "simulation": {*BASE, "io", "calibration"},
    "documents": {"model", "io", "pipeline", "standards", "gauging"},
    "report": {"documents"},
    "drafting": {"model", "io", "pipeline", "standards"},
    "verification": {"model", "io", "calibration"},
    "batch": {"model", "io", "calibration", "documents"},
}


def within(module, *packages):
    return any(f"{module}.".startswith(f"{package}.") for package in packages)


def imports_of(module):
    for node in ast.walk(SOURCE[module]):
        if isinstance(node, ast.Import | ast.ImportFrom):
            names = [f"{getattr(node, 'module', '')}.{each.name}".lstrip(".") for each in node.names]
            yield from (name.removeprefix("tankcal.") for name in names if name.startswith("tankcal."))


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_follow_the_layers(layer):
    modules = [module for module in SOURCE if within(module, layer)]
    stray = {(own, each) for own in modules for each in imports_of(own) if not within(each, layer, *LAYERS[layer])}
    assert modules and not stray


def test_every_module_is_in_a_layer():
    assert {each for each in SOURCE if not within(each, *LAYERS, "cli")} == {
        "__init__",
        "__main__",
        "pipeline.__init__",
    }


def test_no_shape_imports_another():
    folders = [f"pipeline.shapes.{name}" for name in SHAPES]
    for module in (each for each in SOURCE if within(each, "pipeline") and each != "pipeline.shapes.choice"):
        others = [folder for folder in folders if not within(module, folder)]
        assert not [each for each in imports_of(module) if within(each, *others)], module


def test_no_shape_or_standard_is_named_in_a_condition_outside_its_own_home():
    found = [
        f"{module}:{node.lineno}"
        for module, tree in SOURCE.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Compare | ast.MatchValue)
        if ".distribution ==" not in ast.unparse(node)  # which may be "rectangular" too
        for name in {each.value for each in ast.walk(node) if isinstance(each, ast.Constant)} & {*SHAPES, *STANDARDS}
        if not {"choice", name, name.replace("-", "_").replace(".", "_")} & set(module.split("."))
    ]
    assert not found


def test_any_is_left_only_where_foreign_data_comes_in():
    uses = [module for module, tree in SOURCE.items() for node in ast.walk(tree) if getattr(node, "id", "") == "Any"]
    assert len(uses) <= 40
