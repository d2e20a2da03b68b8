"""The Gama reader on files that are saved another way, damaged or too large."""

import json
import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tankcal.io.gama import elements, read_gama, reading
from tankcal.io.markup import DEPTH_LIMIT, check_xml
from tankcal.model.errors import InputError
from tankcal.pipeline.surveying.network import adjustment
from tankcal.pipeline.surveying.network.adjustment import adjust_network
from tankcal.pipeline.surveying.network.quality import judge, summary
from tests.pipeline.surveying.network.gama_networks import document, everything

SITE = everything(0)
TEXT = SITE.text(dict.fromkeys(SITE.truth, 'adj="xyz"') | {"P0": 'fix="xyz"'}, {"P0": SITE.truth["P0"]})
VALUES = [match.span(1) for match in re.finditer(r'="([^"]*)"', TEXT)]
ODD = ["", "0", "-1", "1e9", "1e-9", "1e999", "nan", "1,5", "P0", "P1", "XYZ", "z", "200", "0-0-0", "9-99-9", "٣"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("gama") / "network.gkf"


def read(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_gama(path)


def adjusts_or_refuses(path, content):
    with suppress(InputError):
        result = adjust_network(read(path, content))
        judge(result, 5.0)
        json.dumps(summary(result).as_json(), allow_nan=False)


@settings(max_examples=150)
@given(
    st.lists(st.tuples(st.integers(0, len(TEXT)), st.integers(0, 60), st.binary(max_size=4)), min_size=1, max_size=3)
)
def test_damaged_bytes_are_read_or_refused(path, edits):
    data = TEXT.encode()
    for at, length, new in edits:
        data = data[:at] + new + data[at + length :]
    adjusts_or_refuses(path, data)


@settings(max_examples=50)
@given(st.dictionaries(st.sampled_from(VALUES), st.sampled_from(ODD), min_size=1, max_size=2))
def test_odd_values_are_read_or_refused(path, edits):
    text = TEXT
    for (start, end), new in sorted(edits.items(), reverse=True):
        text = text[:start] + new + text[end:]
    adjusts_or_refuses(path, text)


@given(st.integers(0, len(TEXT) - 3))
def test_a_file_that_was_cut_short_is_refused(path, length):
    with pytest.raises(InputError):
        read(path, TEXT[:length])


@pytest.mark.parametrize(
    ("encoding", "declared"),
    [("utf-8-sig", "utf-8"), ("utf-16", "utf-16"), ("cp1251", "windows-1251"), ("utf-8-sig", "windows-1251")],
)
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_saved_another_way_is_the_same_network(path, encoding, declared, line_end):
    text = TEXT.replace("P1", "Ст 1")
    saved = text.replace(" ?>", f' encoding="{declared}"?>').replace("\n", line_end).encode(encoding)
    assert read(path, saved).observations == read(path, text).observations


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('axes-xy="en"', 'axes-xy="nn"', 'line 3: axes-xy is "nn"'),
        ("<parameters ", '<parameters sigma-apr="1,5" ', "line 4: .*decimal point"),
        ("<parameters ", '<parameters latitude="50" ', "line 4: .*ellipsoid"),
        ("<azimuth ", "<bearing ", "<bearing> in <obs> is not read"),
        ("to_dh=", "to_hd=", "attribute to_hd"),
        ('dim="3"', 'dim="4"', "does not suit its 3 observations"),
        ('band="1">\n', 'band="1">\n-', "not positive definite"),
        ('band="1">', 'band="1">7', "has 6 values, and its band needs 5"),
        ("gama-local>", "gama-local-adjustment>", "Gama's output"),
    ],
)
def test_a_refusal_names_the_file_the_line_and_the_cause(tankcal_cli, path, old, new, message):
    path.write_text(TEXT.replace(old, new), encoding="utf-8")
    outcome = tankcal_cli("adjust", path, "--json")
    assert (outcome.status, outcome.out) == (2, "") and re.search(r"network\.gkf: line \d+: ", outcome.err)
    assert re.search(message, outcome.err)


def with_doctype(doctype):
    return TEXT.replace("<gama-local>", f"<!DOCTYPE gama-local {doctype}><gama-local>")


@pytest.mark.parametrize("declaration", ['<!ENTITY a "P1">', '<!ENTITY a SYSTEM "{}">', '<!ENTITY % a SYSTEM "{}">%a;'])
def test_entities_are_never_expanded(path, declaration):
    (other := path.with_name("other.txt")).write_text("P1", encoding="utf-8")
    text = with_doctype(f"[{declaration.format(other.as_uri())}]").replace('"P1"', '"&a;"')
    with pytest.raises(InputError, match="entities"):
        read(path, text)
    with pytest.raises(InputError, match="DOCTYPE"):
        check_xml([text.encode()], path)


def test_the_dtd_that_an_older_file_names_is_not_opened(path):
    (dtd := path.with_name("gama-local.dtd")).write_text('<!ATTLIST direction to_dh CDATA "9"><broken', "utf-8")
    assert read(path, with_doctype(f'SYSTEM "{dtd.as_uri()}"')).observations == read(path, TEXT).observations


def test_an_entity_that_only_the_unread_dtd_could_declare_is_refused(path):
    with pytest.raises(InputError, match="undefined entity"):
        read(path, with_doctype('SYSTEM "gama-local.dtd"').replace('from_dh="1.6"', 'from_dh="&tens;1.6"'))


def test_deep_nesting_is_refused(path):
    with pytest.raises(InputError, match="line 6"):
        read(path, document("<obs>" * 100_000))
    check_xml([b"<a>" * DEPTH_LIMIT], path)
    with pytest.raises(InputError, match="nested deeper"):
        check_xml([b"<a>" * (DEPTH_LIMIT + 1)], path)


@pytest.mark.parametrize(
    ("module", "limit", "message"),
    [
        (elements, "MAX_BYTES", "larger than"),
        (elements, "MAX_ELEMENTS", "more than 3 elements"),
        (reading, "MAX_CORRELATED", "correlated, and the limit is 3"),
        (adjustment, "MAX_UNKNOWNS", "4 points, and the limit is 1"),
        (adjustment, "MAX_CORE_UNKNOWNS", "unknowns at its stations, and the limit is 3"),
    ],
)
def test_each_limit_refuses(path, monkeypatch, module, limit, message):
    monkeypatch.setattr(module, limit, 3)
    with pytest.raises(InputError, match=message):
        adjust_network(read(path, TEXT))
