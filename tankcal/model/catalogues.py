"""The gettext catalogues, `locale/<language>/LC_MESSAGES/<domain>.po`, which hold all wording, the English too."""

import gettext
import io
from functools import cache
from importlib.resources import files

from babel.messages.catalog import Catalog
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po

ENGLISH = "en"
LANGUAGES = (ENGLISH, "ru", "ro")
_LOCALE = files("tankcal") / "locale"


def template(code: str, language: str = ENGLISH, count: int | None = None) -> str | None:
    """The wording of `<domain>.<key>` with its `{fields}` open, in the plural form for `count` if it has several.

    >>> template("common.line", "ro"), template("common.no-such-key")
    ('linia {number}', None)
    """
    domain, _, key = code.partition(".")
    translations = _translations(domain, language) if domain in domains() else gettext.NullTranslations()
    plural = code if count is None else translations.ngettext(code, code, count)
    found = translations.gettext(code) if plural == code else plural
    return None if found == code or not key else found


@cache
def domains() -> tuple[str, ...]:
    folder = _LOCALE / ENGLISH / "LC_MESSAGES"
    return tuple(sorted(file.name.removesuffix(".po") for file in folder.iterdir() if file.name.endswith(".po")))


@cache
def catalogue(domain: str, language: str) -> Catalog:
    with (_LOCALE / language / "LC_MESSAGES" / f"{domain}.po").open("rb") as file:
        return read_po(file, language, domain)


@cache
def _translations(domain: str, language: str) -> gettext.NullTranslations:
    """Compiled in memory, so that there is no build step, and no compiled copy that could be stale."""
    write_mo(compiled := io.BytesIO(), catalogue(domain, language))
    return gettext.GNUTranslations(io.BytesIO(compiled.getvalue()))
