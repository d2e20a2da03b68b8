"""What JobXML and LandXML say beyond plain readings."""

import pytest

from tankcal.model.errors import InputError
from tests.io.dumps.dump_writers import codes, element, jobxml, landxml, read, worst_miss

CIRCLE = {"HorizontalCircle": 1, "VerticalCircle": 90, "EDMDistance": 5}
GRID = {"North": 2001, "East": 1002, "Elevation": 53}


def with_point(**children):
    return jobxml().replace("</FieldBook>", element("PointRecord", {"Name": "9", **children}) + "</FieldBook>")


def with_reading(attributes, inside=""):
    reading = (
        f'<RawObservation horizAngle="1" zenithAngle="99" slopeDistance="5" {attributes}>{inside}</RawObservation>'
    )
    return landxml().replace("</ObservationGroup>", f"{reading}</ObservationGroup>")


@pytest.mark.parametrize("writer", [jobxml, landxml])
@pytest.mark.parametrize(("newline", "encoding"), [("", "utf-8"), ("\r\n", "utf-16"), ("\n", "cp1251")])
def test_one_line_and_any_encoding(tmp_path, writer, newline, encoding):
    book = read(tmp_path, writer().replace("\n", newline).replace("shell", "стенка"), encoding)
    assert worst_miss(book) < 1e-4
    assert {each.code for each in book.setups[0].sightings} == {"стенка"}


@pytest.mark.parametrize(
    ("text", "warned"),
    [
        (with_point(Deleted="true", Circle=CIRCLE), {"dump-records-deleted"}),
        (with_point(Method="MeanTurnedAngle", ComputedGrid=GRID), set()),
        (with_point(Method="DistanceOffset", Circle=CIRCLE), {"dump-records-unread"}),
        (with_reading('unused="true"'), {"dump-records-deleted"}),
        (with_reading("", '<OffsetVals offsetInOut="0.2"/>'), {"dump-records-unread"}),
    ],
    ids=range(5),
)
def test_what_is_no_reading_of_its_point_is_left_out(tmp_path, text, warned):
    book = read(tmp_path, text)
    assert (worst_miss(book) < 1e-4, codes(book), len(book.positions)) == (True, warned, 1)


@pytest.mark.parametrize(
    "text",
    [
        with_point(Method="DistanceOffset", Circle=CIRCLE, ComputedGrid=GRID),
        with_reading("", '<TargetPoint name="9">2001 1002 53</TargetPoint><OffsetVals offsetInOut="0.2"/>'),
        f"<JOBFile><Reductions>{element('Point', {'Name': 9, 'Grid': GRID})}</Reductions></JOBFile>",
    ],
    ids=range(3),
)
def test_a_point_by_offset_or_with_no_reading_is_taken_by_its_coordinates(tmp_path, text):
    point = read(tmp_path, text).positions[-1]
    assert (point.name, point.x, point.y, point.z) == ("9", 1002, 2001, 53)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (jobxml()[:-30], "XML is broken"),
        (jobxml().replace("<JOBFile", '<!DOCTYPE a [<!ENTITY b "c">]><JOBFile'), "DOCTYPE"),
        (with_point(Circle=CIRCLE, TargetID="gone"), "TargetRecord 'gone'"),
        (jobxml(prism=-34.4), "PrismConstant is -34.4"),
        (landxml().replace("meter", "furlong"), "line 3: .*unit of length"),
        (landxml().replace(' angularUnit="grads"', ""), "full circle"),
        (landxml().replace('setupID="i"', 'setupID="j"'), "InstrumentSetup 'j'"),
    ],
    ids=range(7),
)
def test_what_cannot_be_trusted_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
