# The truth and its clean readings, from a finer mesh. `tasks` is the number of MPI ranks.
rule synthesize:
    input:
        inputs_of("synthesize"),
    output:
        result("synthetic/{name}"),
    log:
        result("logs/batches/synthesize{name}.log"),
    params:
        **params_of("synthesize"),
        ranks=rank_flags_of("synthesize"),
    threads: threads_of("synthesize")
    resources:
        **resources_of("synthesize"),
        **mpi_resources_of("synthesize"),
    conda:
        ENVIRONMENT
    shell:
        ON_RANKS


# The potential of each source cell at each sensor, by reciprocity.
rule forward:
    input:
        inputs_of("forward"),
    output:
        result("forward/{name}"),
    log:
        result("logs/batches/forward{name}.log"),
    params:
        **params_of("forward"),
        ranks=rank_flags_of("forward"),
    threads: threads_of("forward")
    resources:
        **resources_of("forward"),
        **mpi_resources_of("forward"),
    conda:
        ENVIRONMENT
    shell:
        ON_RANKS


# The sizes of the model's errors, and sigma fitted to all frames if they call for it.
# Each of its steps solves the PDE again, on one rank.
rule calibrate:
    input:
        inputs_of("calibrate"),
    output:
        result("calibrations/{name}"),
    log:
        result("logs/batches/calibrate{name}.log"),
    params:
        **params_of("calibrate"),
    threads: threads_of("calibrate")
    resources:
        **resources_of("calibrate"),
    conda:
        ENVIRONMENT
    shell:
        ON_THREADS


# The mesh's error, for the maps' rules: a few sample sources, solved for at both degrees.
rule mesh_error:
    input:
        inputs_of("mesh_error"),
    output:
        result("mesh_errors/{name}"),
    log:
        result("logs/batches/mesh_error{name}.log"),
    params:
        **params_of("mesh_error"),
        ranks=rank_flags_of("mesh_error"),
    threads: threads_of("mesh_error")
    resources:
        **resources_of("mesh_error"),
        **mpi_resources_of("mesh_error"),
    conda:
        ENVIRONMENT
    shell:
        ON_RANKS
