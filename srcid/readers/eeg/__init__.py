"""MNE-Python's files, and the caps that it reads."""
