"""The executor of jobs, and the two ways to reach it: directly, and through Snakemake."""
