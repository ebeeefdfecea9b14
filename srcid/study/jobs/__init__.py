"""The jobs of one case. A job is named by all that it depends on, so equal jobs are shared."""
