"""Drafts a `survey.toml` from the files in a folder."""
