"""Brings scans that are each in their own frame into one, and holds scans against each other where they overlap."""
