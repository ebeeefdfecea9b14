# The state mesh, as arrays.
rule mesh:
    input:
        inputs_of("mesh"),
    output:
        result("meshes/{key}.h5"),
    log:
        result("logs/mesh/{key}.log"),
    params:
        **params_of("mesh"),
    threads: threads_of("mesh")
    resources:
        **resources_of("mesh"),
    group:
        group_of("mesh")
    conda:
        ENVIRONMENT
    shell:
        STAGE


# A user's ready-made matrix, in place of mesh and forward.
rule matrix:
    input:
        inputs_of("matrix"),
    output:
        result("matrices/{key}.h5"),
    log:
        result("logs/matrix/{key}.log"),
    params:
        **params_of("matrix"),
    threads: threads_of("matrix")
    resources:
        **resources_of("matrix"),
    group:
        group_of("matrix")
    conda:
        ENVIRONMENT
    shell:
        STAGE


# Measured data, matched to the sensors.
rule readings:
    input:
        inputs_of("readings"),
    output:
        result("measured/{key}.h5"),
    log:
        result("logs/readings/{key}.log"),
    params:
        **params_of("readings"),
    threads: threads_of("readings")
    resources:
        **resources_of("readings"),
    group:
        group_of("readings")
    conda:
        ENVIRONMENT
    shell:
        STAGE
