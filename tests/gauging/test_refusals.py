import ast

import numpy as np

from tankcal.gauging.refusals import Refusals
from tankcal.model.catalogues import template
from tests.folders import ROOT


def test_each_row_keeps_its_first_fault_with_its_own_values():
    refusals, water = Refusals(3), np.array([-1.0, 5.0, -2.5])
    refusals.add(water < 0, "gauging.water-negative", water=water)
    refusals.add(water < 9, "gauging.no-level")
    assert {row: (error.cause.code, error.cause.values) for row, error in refusals.by_row.items()} == {
        0: ("gauging.water-negative", {"water": -1}),
        1: ("gauging.no-level", {}),
        2: ("gauging.water-negative", {"water": -2.5}),
    }


def test_every_refusal_of_rows_has_its_wording_and_is_given_its_values():
    trees = [ast.parse(file.read_text("utf-8")) for file in (ROOT / "tankcal" / "gauging").glob("*.py")]
    calls = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call)]
    adds = [call for call in calls if ast.unparse(call.func) == "refusals.add" and hasattr(call.args[1], "value")]
    assert len(adds) > 20
    for call in adds:
        code, values = call.args[1].value, {keyword.arg: 1.0 for keyword in call.keywords}
        assert template(code).format(**values) and template(f"{code}.remedy").format(), code
