"""`--record` and `--lang`, on the gauging commands."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from tankcal.documents.document import Document

RecordOption = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Write a record to sign, as .pdf or .xlsx. May be repeated.", readable=False),
]


class Recording:
    """The records that a command was asked for. If there are none, it loads nothing and does nothing."""

    def __init__(self, paths: Sequence[Path] | None, lang: str, *inputs: Path | None) -> None:
        self.paths, self.lang = tuple(paths or ()), lang
        if self.paths or self.lang != "en":
            from tankcal.documents.files import refuse_paths
            from tankcal.documents.language import Language

            Language(self.lang)
            refuse_paths(self.paths, inputs)

    def inventory(self, *found: Any) -> None:
        if self.paths:
            from tankcal.documents.content.gauging.inventory_record import inventory_record

            self._write(inventory_record, *found)

    def transfer(self, *found: Any) -> None:
        if self.paths:
            from tankcal.documents.content.gauging.inventory_record import transfer_record

            self._write(transfer_record, *found)

    def tanker(self, *found: Any) -> None:
        if self.paths:
            from tankcal.documents.content.gauging.tanker_record import tanker_record

            self._write(tanker_record, *found)

    def log(self, rows: int, *found: Any) -> None:
        if self.paths:
            from tankcal.documents.content.gauging.inventory_record import log_record
            from tankcal.documents.files import refuse_long

            refuse_long(rows, self.paths)
            self._write(log_record, *found)

    def _write(self, make: Callable[..., "Document"], *found: Any) -> None:
        from tankcal.documents.files import write_record
        from tankcal.documents.language import Language

        language = Language(self.lang)
        record = make(*found, language)
        for path in self.paths:
            write_record(record, language, path)
            typer.echo(f"Record written to {path}", err=True)
