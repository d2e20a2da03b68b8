"""Tells a text's encoding from its bytes, and says where that is in doubt."""

import codecs
import re
from pathlib import Path

from tankcal.model.findings import Notice, notice

_SAMPLE = 65_536
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = re.compile("[\udc80-\udcff]")  # what "surrogateescape" makes of a byte that it cannot decode
_WORDS = re.compile(r"[^\x00-@\[-`{-\x7f]{1,40}")  # ASCII's letters, and all beyond it
_SIGNS = "\xa0°º№§±µ²³×·–—‘’‚“”„«»…€Øø®©•"
_CYRILLIC_WORD = re.compile(f"[{_SIGNS}]*([A-Za-zА-яЁёІіЇїЄє]++([\xa0°×·–—’№][{_SIGNS}]*+|[{_SIGNS}]*+$))*")
_DOS_WORD = re.compile("[№°]?([А-ЯЁ]*|[А-ЯЁ]?[а-яё]+)")
_NOT_LATIN = re.compile(f"[^A-Za-z\xc0-\u017e{_SIGNS}]|[^A-Za-z{_SIGNS}]{{4}}|[a-z][‚„“”…§®©•]+[a-z]")


def detect_encoding(data: bytes, *, whole: bool = True) -> str:
    """UTF-8, -16 or -32 by its mark or its pattern; otherwise the Windows or DOS code page that fits.

    In Windows-1251 whole words are outside ASCII; in Windows-1250 such letters stand among ASCII ones. That tells
    them apart from one word, which is often all there is in a file of numbers, and too little for letter statistics.

    >>> [detect_encoding(text.encode(page)) for text, page in [("X, м", "cp1251"), ("Cotă", "cp1250")]]
    ['cp1251', 'cp1250']
    """
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[0:4096:2], data[1:4096:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > 0.2 * len(high) and low.count(0) < 0.05 * len(low):
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data, whole)
    except UnicodeDecodeError as error:
        sample = data[max(error.start - _SAMPLE // 2, 0) : error.start + _SAMPLE]
    else:
        return "utf-8"
    text = sample.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(text))
    return "utf-8" if len(re.findall("[^\x00-\x7f]", text)) >= 2 * strays else _code_page(sample)


def doubt_about(data: bytes, encoding: str, path: Path, first_line: int = 1) -> Notice | None:
    """A warning if bytes do not fit the encoding that was detected for them. Figures are the same in all of these."""
    if data.isascii() or encoding.startswith(("utf-16", "utf-32")):
        return None
    text = data.decode(encoding, "surrogateescape")
    odd = _STRAY.search(text) if encoding.startswith("utf-8") else next(iter(_garbled(text, encoding)), None)
    if odd is None:
        return None
    line = first_line + len(re.findall("\r\n?|\n", text[: odd.start()]))
    return notice("tables.encoding-doubtful", file=path.name, line=line, encoding=encoding.removesuffix("-sig"))


def _code_page(sample: bytes) -> str:
    words = [word for word in set(re.findall(rb"[A-Za-z\xaa\xb3\xb9\xba\xc0-\xff]+", sample)) if not word.isascii()]
    # Latin letters get into Russian words by their looks, and stand before a unit, as in "Xмм".
    russian = re.compile(rb"^[^A-Za-z]*$|[^A-Za-z]{4}|^[A-Z]\xec+$")
    cyrillic = sum(bool(russian.search(word)) for word in words)
    latin_page = "cp1252" if re.search(rb"m\xb3(?![a-z])", sample) else "cp1250"  # only the Western page has "³"
    page = "cp1251" if 2 * cyrillic >= len(words) else latin_page
    if _garbled(sample.decode(page, "surrogateescape"), page):
        dos = sample.decode("cp866")  # as Excel's "CSV (MS-DOS)" and older instruments write Russian
        if re.search("[А-я]{3}", dos) and not _garbled(dos, "cp866"):
            return "cp866"
    return page


def _garbled(text: str, page: str) -> list[re.Match[str]]:
    """The words that nobody writes in this code page, unless they are so few as to be slips of the hand."""
    first = re.search("[^\x00-\x7f]", text)
    start = max(first.start() - 20, 0) if first else 0
    firsts: dict[str, re.Match[str]] = {}
    for word in _WORDS.finditer(text, start, start + _SAMPLE):
        firsts.setdefault(word[0], word)
    words = [word for word in firsts.values() if not word[0].isascii()]
    if page in ("cp1251", "cp866"):
        sound = _CYRILLIC_WORD if page == "cp1251" else _DOS_WORD
        odd = [word for word in words if not sound.fullmatch(word[0]) or re.search("[а-я][ЁЇЄ]", word[0])]
    else:
        odd = [word for word in words if _NOT_LATIN.search(word[0])]
    return odd if 5 * len(odd) > len(words) else []
