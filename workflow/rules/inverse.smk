# The sizes of the model's errors, for a case that cannot be calibrated.
rule model_errors:
    input:
        inputs_of("model_errors"),
    output:
        result("model_errors/{name}"),
    log:
        result("logs/batches/model_errors{name}.log"),
    params:
        **params_of("model_errors"),
    threads: threads_of("model_errors")
    resources:
        **resources_of("model_errors"),
    conda:
        ENVIRONMENT
    shell:
        ON_THREADS


# The SVD, the projection off the nullspace, and the weights.
rule project:
    input:
        inputs_of("project"),
    output:
        result("operators/{name}"),
    log:
        result("logs/batches/project{name}.log"),
    params:
        **params_of("project"),
    threads: threads_of("project")
    resources:
        **resources_of("project"),
    conda:
        ENVIRONMENT
    shell:
        ON_THREADS


# How well a source in each cell can be seen and placed.
rule resolution:
    input:
        inputs_of("resolution"),
    output:
        result("resolution/{name}"),
    log:
        result("logs/batches/resolution{name}.log"),
    params:
        **params_of("resolution"),
    threads: threads_of("resolution")
    resources:
        **resources_of("resolution"),
    conda:
        ENVIRONMENT
    shell:
        ON_THREADS


# One method, all alphas, a range of frames.
rule invert:
    input:
        inputs_of("invert"),
    output:
        result("inversions/{name}"),
    log:
        result("logs/batches/invert{name}.log"),
    params:
        **params_of("invert"),
    threads: threads_of("invert")
    resources:
        **resources_of("invert"),
    conda:
        ENVIRONMENT
    shell:
        ON_THREADS


# The plugins' scores of one such file.
rule score:
    input:
        inputs_of("score"),
    output:
        result("scores/{name}"),
    log:
        result("logs/batches/score{name}.log"),
    params:
        **params_of("score"),
    threads: threads_of("score")
    resources:
        **resources_of("score"),
    conda:
        ENVIRONMENT
    shell:
        ON_THREADS
