"""Readers of the files that users bring. Each refuses what it cannot read for certain."""
