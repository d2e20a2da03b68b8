"""Keys for bringing scans that are each in their own frame into one."""

from tankcal.model.keys.base import Section


class RegistrationKeys(Section):
    """The top-level tables of a survey that concern registration."""
