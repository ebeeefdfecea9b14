# The state mesh, as arrays.
rule mesh:
    input:
        inputs_of("mesh"),
    output:
        result("meshes/{name}"),
    log:
        result("logs/batches/mesh{name}.log"),
    params:
        **params_of("mesh"),
    threads: threads_of("mesh")
    resources:
        **resources_of("mesh"),
    conda:
        ENVIRONMENT
    shell:
        ON_THREADS


# The points that are read: sensors placed on the mesh, or boundary nodes.
rule sensors:
    input:
        inputs_of("sensors"),
    output:
        result("sensors/{name}"),
    log:
        result("logs/batches/sensors{name}.log"),
    params:
        **params_of("sensors"),
    threads: threads_of("sensors")
    resources:
        **resources_of("sensors"),
    conda:
        ENVIRONMENT
    shell:
        ON_THREADS


# A user's ready-made matrix, in place of mesh and forward.
rule matrix:
    input:
        inputs_of("matrix"),
    output:
        result("matrices/{name}"),
    log:
        result("logs/batches/matrix{name}.log"),
    params:
        **params_of("matrix"),
    threads: threads_of("matrix")
    resources:
        **resources_of("matrix"),
    conda:
        ENVIRONMENT
    shell:
        ON_THREADS


# Measured data, matched to the sensors.
rule readings:
    input:
        inputs_of("readings"),
    output:
        result("measured/{name}"),
    log:
        result("logs/batches/readings{name}.log"),
    params:
        **params_of("readings"),
    threads: threads_of("readings")
    resources:
        **resources_of("readings"),
    conda:
        ENVIRONMENT
    shell:
        ON_THREADS
