"""A closed cavity of any form."""
