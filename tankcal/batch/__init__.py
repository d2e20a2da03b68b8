"""Runs every survey under a root, on this computer or on a cluster. docs/batch.md describes it."""
