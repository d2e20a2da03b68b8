import pytest

from tankcal.io.encodings import detect_encoding, doubt_about


@pytest.mark.parametrize(
    ("page", "text"),
    [
        *(
            ("cp1251", each)
            for each in ("т1", "X, м", "Объём", "ст.№3", "кПа", "Xмм", "Tочка", "люк-лаз", "«Север»", "Висота, Її")
        ),
        *(("cp1250", each) for each in ("Cotă", "Staţie", "uşă", "Ţintă", "învârtit", "Höhe", "20°C, Constanţa")),
        *(("cp866", each) for each in ("Точка", "стенка", "ВЫСОТА", "люк")),
        ("cp1252", "volume, m³"),
    ],
)
def test_one_word_tells_the_code_page(tmp_path, page, text):
    data = f"1.5;{text};2.5\n".encode(page)
    assert (detect_encoding(data), doubt_about(data, page, tmp_path)) == (page, None)
