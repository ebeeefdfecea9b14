"""All the finite elements. `form`, `domain`, `assemble`, `solver` and `problem` need Firedrake.

The other modules work on what those leave, so a results folder opens where it is not installed.
"""
