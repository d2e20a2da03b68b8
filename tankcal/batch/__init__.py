"""Runs every survey under a root, on this computer or on a cluster."""
