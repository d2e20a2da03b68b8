"""The tables and keys of `survey.toml`, one module a subject."""
