"""The stages from a survey to a table: plain functions from frozen values to frozen values."""
