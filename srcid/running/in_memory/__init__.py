"""Inputs that `run_case` is given as objects. Each becomes a file, for the ordinary readers."""
