"""Thin commands over the library. Each module has one `command`, and imports its work when it runs."""
