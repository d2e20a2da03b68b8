"""The Russian and Romanian catalogues against docs/glossary.md, and against the words that its terms replace."""

import re

import pytest

from tankcal.model.catalogues import domains
from tests.folders import ROOT
from tests.test_catalogues import wordings

TEXTS = {
    language: {code: " ".join(forms) for domain in domains() for code, forms in wordings(domain, language).items()}
    for language in ("en", "ru", "ro")
}
LINES = (ROOT / "docs" / "glossary.md").read_text(encoding="utf-8").splitlines()
ROWS = [[cell.strip() for cell in line.split("|")[1:]] for line in LINES if line.startswith("| ")][1:]
TERMS = [(row[0], language, row[column]) for row in ROWS for language, column in (("ru", 1), ("ro", 3))]

# Entries whose English is a term of the glossary in another sense: a lower edge, and the bottom's unevenness.
OTHER_SENSES = {"labels.any.bottom", "names.term.bottom"}

# Each pattern, with what is said in its place.
BANNED = {
    "ru": {
        r"общ\w+ вместимост": "полная вместимость",
        r"исходн\w+ высот": "исходный уровень, or высота начала отсчёта",
        r"допускаем\w+ предел": "пределы допускаемой погрешности",
        r"(нижн|верхн)\w+ (днищ|кон[ец])": "переднее or заднее днище; опущенный or поднятый конец",
        r"смещени\w+ дозирования": "сдвиг дозирования",
        r"груб\w+ ошиб|выброс": "грубый промах",
        r"вес\w* первого пояса": "множитель",
        r"реестр|рейс": "журнал регистрации; погрузка",
        r"обечайк": "цилиндрическая часть",
        r"взлив": "уровень",
        r"замерн\w+ люк": "измерительный люк",
        r"плавающ\w+ крыш": "плавающее покрытие",
        r"зенитн\w+ уг": "зенитное расстояние",
        r"высотн\w+ невязк": "вертикальная невязка",
        r"дн[оау]\b": "днище",
        r"ppm(?!:)": "млн⁻¹",
    },
    "ro": {
        r"virol": "centură",
        r"manta": "perete, or partea cilindrică",
        r"(spați|nivel|volum)\w+ mort": "cavitatea „moartă”",
        r"înălțim\w+ de referință": "înălțimea de bază",
        r"origin\w+ nivelurilor": "punctul de referință",
        r"rectilinit": "rectitudine",
        r"racord\w* de golire": "racordul de admisiune-evacuare",
        r"(capăt|fund)\w+ de (jos|sus)": "coborât or ridicat",
        r"înregistr\w+ scanăr": "alinierea scanărilor",
        r"voiaj": "cursă",
        r"releve|protoco[al]": "ridicare, or proces-verbal",
        r"tabel(a|ă|ei)\b": "tabel",
    },
}
# A form that a standard prints keeps the standard's wording: each pattern's codes.
# And a standing vessel does have a lower and an upper head.
AS_PRINTED = {
    r"общ\w+ вместимост": r"forms\.vertical\..*",
    r"(нижн|верхн)\w+ (днищ|кон[ец])": r".*(bottom|top)[-_]head.*|vessels\..*",
}


@pytest.mark.parametrize("language", BANNED)
def test_no_replaced_word_comes_back(language):
    faults = [
        f"{code}: say {right}"
        for pattern, right in BANNED[language].items()
        for code, text in TEXTS[language].items()
        if re.search(rf"\b(?:{pattern})", text, re.IGNORECASE) and not re.fullmatch(AS_PRINTED.get(pattern, ""), code)
    ]
    assert not faults, "\n".join(faults)


def test_the_glossarys_terms_are_the_ones_used():
    """A term translates every entry that is just its English, and at least one entry that holds it."""
    faults = []
    for english, language, term in TERMS:
        holding = [code for code, text in TEXTS["en"].items() if english in text.lower()]
        using = {code for code in holding if term in TEXTS[language][code].lower()}
        alone = {code for code in holding if TEXTS["en"][code] == english.capitalize()} - OTHER_SENSES
        if not using or alone - using:
            faults.append(f"{term}: {sorted(alone - using) or 'unused'}")
    assert TERMS and not faults, "\n".join(faults)
