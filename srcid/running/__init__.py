"""Ways to run jobs: one for Snakemake, a whole study in this process, and the run around them."""
