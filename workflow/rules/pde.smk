# The truth and its clean readings, from a finer mesh. `tasks` is the number of MPI ranks.
rule synthesize:
    input:
        inputs_of("synthesize"),
    output:
        f"{OUT}/synthetic/{{key}}.h5",
    log:
        f"{OUT}/logs/synthesize/{{key}}.log",
    params:
        launch=lambda wildcards: LAUNCH,
        job=job_of("synthesize"),
    threads: threads_of("synthesize")
    resources:
        mem_mb=memory_of("synthesize"),
        runtime=minutes_of("synthesize"),
        tasks=1,
        mpi="mpiexec",
    group:
        group_of("synthesize")
    conda:
        "../../envs/srcid.yaml"
    shell:
        "{params.launch} --tasks {resources.tasks} --mpi {resources.mpi:q} >{log:q} 2>&1 <<<{params.job:q}"


# The potential of each source cell at each sensor, by reciprocity.
rule forward:
    input:
        inputs_of("forward"),
    output:
        f"{OUT}/forward/{{key}}.h5",
    log:
        f"{OUT}/logs/forward/{{key}}.log",
    params:
        launch=lambda wildcards: LAUNCH,
        job=job_of("forward"),
    threads: threads_of("forward")
    resources:
        mem_mb=memory_of("forward"),
        runtime=minutes_of("forward"),
        tasks=1,
        mpi="mpiexec",
    group:
        group_of("forward")
    conda:
        "../../envs/srcid.yaml"
    shell:
        "{params.launch} --tasks {resources.tasks} --mpi {resources.mpi:q} >{log:q} 2>&1 <<<{params.job:q}"
