"""Tells an instrument's format from the first lines of its file."""

import re
from pathlib import Path

from tankcal.model.errors import InputError
from tankcal.model.messages import Message

GSI_8 = "Leica GSI-8"
GSI_16 = "Leica GSI-16"
SDR33 = "Sokkia SDR33"
SDR2X = "Sokkia SDR2x"
NIKON = "Nikon RAW"
M5 = "Trimble M5"
RW5 = "Carlson RW5"
OBSERVATIONS = "observations table"

# Each pattern is tried at the start of every line. None can match a line of plain coordinates.
_READ = {
    GSI_16: r"\*?[0-9]{2}[0-9.]{4}[+-][^,;\t\n]{16} +[0-9]{2}[0-9.]{2}[0-9.]{2}[+-]",
    GSI_8: r"\*?[0-9]{2}[0-9.]{4}[+-][^,;\t\n]{8} +[0-9]{2}[0-9.]{2}[0-9.]{2}[+-]",
    SDR33: r"00[A-Z]{2}SDR3|0[289][A-Z][A-Z12][^,;\t\n]{16} *-?[0-9]+\.[0-9]+ +-?[0-9]+\.[0-9]",
    SDR2X: r"00[A-Z]{2}SDR2",
    NIKON: r"CO, ?(?:Nikon RAW|\w+ Raw data|Dist Units:|Angle Units:)|SS,[^,\n]*(?:,[-0-9. ]*){4}, ?[0-9]+:[0-9]{2}:",
    M5: r"For[ _]M5\|",
    RW5: r"(?:--)?(?:JB,NM|MO,AD[01]|(?:SP|OC),(?:PN|OP)[^,\n]*,N |(?:SS|TR|BD|BK),OP[^,\n]*,[FB]P)",
}

_NOT_READ = {
    "LandXML": r".{0,500}?<LandXML\b",
    "Trimble JobXML": r".{0,500}?<JOBFile\b",
    "Trimble DC": r"00[A-Z]{2}SC V",
    "Trimble (Geodimeter) ARE or JOB": r"(?:[0-9]{1,3}=[^\n]{0,80}\n){4}",
    "Zeiss R4 or R5": r"For[ _]R[45]\|",
    "Zeiss Rec 500": r" {3}[ 0-9]{3}[0-9] [^\n]{27} [A-Za-z][A-Za-z ] *-?[0-9.]+ +(?:Hz|X|Y) +-?[0-9.]+ ",
    "Topcon GTS": r".{0,200}?_ ?\?[+-][0-9]{8}[mf][0-9]{7}[+-]|_'[^_\n]*_\([^_\n]*_\)|_\+[^_\n]*_ ?[<x][+0-9-]",
    "Topcon GTS-7": r"GTS-[67]00|TopSURV v|UNITS {2,}[MF],[DG]|STN {5}[^,\n]+,[-0-9.]+,",
    "Leica IDEX": r"HEADER\s+VERSION\s+[0-9]",
    "Leica text listing": r"INS\. ?(?:NO|TYPE)\.|SETUP SN | *System 1200 Data Export",
    "Sokkia card dump": r"A,SET[^,\n]*,|[^,\n]{1,16},E[a-e],[01]{4},",
    "FOIF MES": r"[AB],[^,\n]*,[-0-9.]+(?:,[-0-9.]+){10,12}, *\n[BC],",
    "Nikon DTM field book": r"[0-9] , [0-9] , MD , ",
    "Autodesk field book (FBK)": r"UNITS? +(?:METERS?|FOOT|USFOOT|FEET) +(?:DMS|GRADS?|DECDEG)",
}


def _first_match(patterns: dict[str, str], head: str) -> str | None:
    return next((name for name, pattern in patterns.items() if re.search(f"^(?:{pattern})", head, re.MULTILINE)), None)


def format_of(head: str, path: Path) -> str | None:
    """`head` has plain newlines and no control characters. Refuses a format that is known and not read."""
    foreign = _first_match(_NOT_READ, head)
    name = _first_match(_READ, re.sub(r"(?m)^[ \t]+", "", head))
    if foreign and (name is None or foreign == "Trimble DC"):  # its records are those of SDR33, with other meanings
        raise _refusal(foreign, path)
    return SDR2X if name == SDR33 and _first_match({SDR2X: _READ[SDR2X]}, head) else name


def refuse_binary(head: bytes, path: Path) -> None:
    if re.search(rb"Trimble (?:General Survey|Survey Controller|Access)", head[:200]):
        raise _refusal("a Trimble controller's job", path)


def _refusal(name: str, path: Path) -> InputError:
    return InputError(
        Message("the format is {name}, which tankcal does not read", name=name),
        Message("export the job as GSI, SDR33, Nikon RAW, M5 or RW5, or as a table of observations or coordinates"),
        path,
    )
