"""The folder of a result, and that of a batch of them: writing, reading back, and finding what has changed since."""

from tankcal.io.results.folder import (
    CLOUD,
    DOCUMENT_FILES,
    OUTPUT_FILES,
    RESULT_FILES,
    SURFACE,
    Writer,
    load_result,
    replaced_files,
    save_documents,
    save_result,
    summarise,
)

__all__ = [
    "CLOUD",
    "DOCUMENT_FILES",
    "OUTPUT_FILES",
    "RESULT_FILES",
    "SURFACE",
    "Writer",
    "load_result",
    "replaced_files",
    "save_documents",
    "save_result",
    "summarise",
]
