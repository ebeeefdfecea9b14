# For every run, on this machine or a cluster. Snakemake picks it up with no flag.
keep-going: true # one failing case does not stop the others

# srcid locks the results folder itself, in a way that a kill releases; and a result is renamed
# into place only when it is whole. So a killed run is finished by the same command, and Snakemake
# has nothing to clean up after a failure.
nolock: true
ignore-incomplete: true
keep-incomplete: true

# A result's name already holds its settings, its input files' content and its code.
rerun-triggers: mtime

scheduler: greedy # the default solves an integer program each time a job ends
