"""Drafts a `survey.toml` from the files in a folder."""

from tankcal.drafting.draft import Draft, draft_survey, refuse_existing, save_draft

__all__ = ["Draft", "draft_survey", "refuse_existing", "save_draft"]
