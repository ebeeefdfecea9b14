"""A results folder as numbers: rows, scores, statistics and verdicts."""
