"""The study file: its model, its checks, and its expansion into jobs."""
