"""What a standard asks of the documents."""

from dataclasses import dataclass
from typing import Literal

FormName = Literal["table", "deformations", "reference-height", "certificate", "unfitness", "report"]


@dataclass(frozen=True)
class Forms:
    """The documents to sign, in order, and how the graduation table is printed."""

    if_fit: tuple[FormName, ...] = ("table", "deformations", "reference-height", "certificate", "report")
    if_unfit: tuple[FormName, ...] = ("table", "deformations", "reference-height", "unfitness", "report")
    without_uncertainty_column: tuple[str, ...] = ()  # the shapes whose table has none
