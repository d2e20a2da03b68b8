"""The tables of formats that are not read, whose messages the test of the catalogues does not see."""

from tankcal.io.clouds import cloud
from tankcal.io.dumps import reading
from tankcal.model.catalogues import template


def test_each_has_a_name():
    codes = [*cloud._NOT_READ_BY_MARK.values(), *cloud._NOT_READ_BY_SUFFIX.values(), *reading._NOT_READ]
    assert [code for code in codes if template(code) is None] == []
