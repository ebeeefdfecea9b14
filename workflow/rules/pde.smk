# The truth and its clean readings, from a finer mesh. `tasks` is the number of MPI ranks.
rule synthesize:
    input:
        inputs_of("synthesize"),
    output:
        result("synthetic/{key}.h5"),
    log:
        result("logs/synthesize/{key}.log"),
    params:
        **params_of("synthesize"),
        ranks=rank_flags,
    threads: threads_of("synthesize")
    resources:
        **resources_of("synthesize"),
        tasks=1,
        mpi=launcher_of("synthesize"),
    group:
        group_of("synthesize")
    conda:
        ENVIRONMENT
    shell:
        STAGE_ON_RANKS


# The potential of each source cell at each sensor, by reciprocity.
rule forward:
    input:
        inputs_of("forward"),
    output:
        result("forward/{key}.h5"),
    log:
        result("logs/forward/{key}.log"),
    params:
        **params_of("forward"),
        ranks=rank_flags,
    threads: threads_of("forward")
    resources:
        **resources_of("forward"),
        tasks=1,
        mpi=launcher_of("forward"),
    group:
        group_of("forward")
    conda:
        ENVIRONMENT
    shell:
        STAGE_ON_RANKS
