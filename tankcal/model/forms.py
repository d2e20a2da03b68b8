"""What a standard asks of the documents."""

from dataclasses import dataclass
from typing import Literal

FormName = Literal["table", "deformations", "reference-height", "certificate", "unfitness", "report"]


@dataclass(frozen=True)
class PrintedForm:
    """The graduation table as a standard prints it. What we have to add goes on a sheet of its own."""

    wording: str  # each line of its title page is `forms.<wording>.<field>` in the catalogues
    fields: tuple[str, ...]  # those lines, in order
    names_laboratory: bool = True
    is_agreed: bool = False  # by the tank's owner, besides being approved
    verifiers: int = 1  # the least number who sign
    counts_sheets: bool = False
    is_unalterable: bool = False  # its rows have one column of errors, and no bands or notes of ours


@dataclass(frozen=True)
class Forms:
    """The documents to sign, in order, and how they are printed."""

    if_fit: tuple[FormName, ...] = ("table", "deformations", "reference-height", "certificate", "report")
    if_unfit: tuple[FormName, ...] = ("table", "deformations", "reference-height", "unfitness", "report")
    without_uncertainty_column: tuple[str, ...] = ()  # the shapes whose table has none
    printed: PrintedForm | None = None  # without one, the documents have the form of ISO/IEC 17025
    methods: tuple[str, ...] = ()  # that it describes; with none, it is no published standard
    sizes_m3: tuple[float, float] = (0.0, float("inf"))  # that it covers
    numbered_through: tuple[FormName, ...] = ()  # the documents that are bound as one
    has_litres: bool = False
    has_initial_data: bool = False  # a sheet of the sizes and the instruments, before the rows
    has_site_plan: bool = False
