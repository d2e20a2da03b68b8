"""Reads the pictures that a survey gives for its documents: a logo, a site plan."""

import io
import warnings
from pathlib import Path

from PIL import Image, ImageOps

from tankcal.model.errors import refusal
from tankcal.model.survey import Survey

_MOST_MEGABYTES, _MOST_MEGAPIXELS = 20, 50  # a phone's photograph is within both
_KEPT_PIXELS = 1800  # along either side: 250 to the inch across a sheet


def read_pictures(survey: Survey) -> dict[str, bytes]:
    """By key, each as a PNG that any renderer can set."""
    return {key: _as_png(survey.locate(file), key) for key, file in survey.picture_files.items()}


def _as_png(path: Path, key: str) -> bytes:
    too_large = refusal("documents.picture-large", path, key, megabytes=_MOST_MEGABYTES, megapixels=_MOST_MEGAPIXELS)
    try:
        if path.stat().st_size > _MOST_MEGABYTES << 20:
            raise too_large
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=("PNG", "JPEG")) as opened:
            if opened.width * opened.height > _MOST_MEGAPIXELS * 1e6:
                raise too_large
            upright = ImageOps.exif_transpose(opened) or opened
            picture = (upright.point(lambda grey: grey / 257) if upright.mode == "I;16" else upright).convert("RGBA")
    except Image.DecompressionBombError:
        raise too_large from None
    except (OSError, SyntaxError, ValueError) as error:
        raise too_large if error is too_large else refusal("documents.no-picture", path, key) from None
    picture.thumbnail((_KEPT_PIXELS, _KEPT_PIXELS))
    picture.save(file := io.BytesIO(), "PNG", icc_profile=None)
    return file.getvalue()
