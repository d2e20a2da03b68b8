"""Views for notebooks: see `tankcal.documents.notebook`."""

from tankcal.documents.notebook import *  # noqa: F403
