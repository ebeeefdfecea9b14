"""Inputs that `run_case` is given as objects."""
