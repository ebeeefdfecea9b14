# For a Slurm cluster: `srcid run STUDY.yaml --slurm`, or `snakemake --profile profiles/slurm`.
# docs/cluster.md says what to set for your site.
executor: slurm
jobs: 100 # in the queue at once
retries: 2 # each with 1.5 times the memory and twice the time
latency-wait: 60 # for a shared file system to show a new file
slurm-init-seconds-before-status-checks: 10

# default-resources:
#   slurm_account: my_project
#   slurm_partition: short
# set-resources:
#   forward: {tasks: 8}

# As in ../default, which --workflow-profile would replace.
keep-going: true
nolock: true
ignore-incomplete: true
keep-incomplete: true
rerun-triggers: mtime
scheduler: greedy
