"""Compiled loops on arrays. They know no files, settings or messages."""
