"""The posterior of a few sources: the search for them, their evidence, and what follows from it."""
