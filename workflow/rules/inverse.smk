# The SVD, the projection off the nullspace, and the weights.
rule project:
    input:
        inputs_of("project"),
    output:
        result("operators/{key}.h5"),
    log:
        result("logs/project/{key}.log"),
    params:
        **params_of("project"),
    threads: threads_of("project")
    resources:
        **resources_of("project"),
    group:
        group_of("project")
    conda:
        ENVIRONMENT
    shell:
        STAGE


# How well a source in each cell can be seen and placed.
rule resolution:
    input:
        inputs_of("resolution"),
    output:
        result("resolution/{key}.h5"),
    log:
        result("logs/resolution/{key}.log"),
    params:
        **params_of("resolution"),
    threads: threads_of("resolution")
    resources:
        **resources_of("resolution"),
    group:
        group_of("resolution")
    conda:
        ENVIRONMENT
    shell:
        STAGE


# One method, all alphas, a range of frames.
rule invert:
    input:
        inputs_of("invert"),
    output:
        result("inversions/{key}.h5"),
    log:
        result("logs/invert/{key}.log"),
    params:
        **params_of("invert"),
    threads: threads_of("invert")
    resources:
        **resources_of("invert"),
    group:
        group_of("invert")
    conda:
        ENVIRONMENT
    shell:
        STAGE
