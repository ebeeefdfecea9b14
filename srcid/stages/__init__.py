"""One module per workflow stage, each with `run(job)`."""
