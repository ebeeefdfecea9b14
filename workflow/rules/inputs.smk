# The state mesh, as arrays.
rule mesh:
    input:
        inputs_of("mesh"),
    output:
        f"{OUT}/meshes/{{key}}.h5",
    log:
        f"{OUT}/logs/mesh/{{key}}.log",
    params:
        launch=lambda wildcards: LAUNCH,
        job=job_of("mesh"),
    threads: threads_of("mesh")
    resources:
        mem_mb=memory_of("mesh"),
        runtime=minutes_of("mesh"),
    group:
        group_of("mesh")
    conda:
        "../../envs/srcid.yaml"
    shell:
        "{params.launch} --threads {threads} >{log:q} 2>&1 <<<{params.job:q}"


# A user's ready-made matrix, in place of mesh and forward.
rule matrix:
    input:
        inputs_of("matrix"),
    output:
        f"{OUT}/matrices/{{key}}.h5",
    log:
        f"{OUT}/logs/matrix/{{key}}.log",
    params:
        launch=lambda wildcards: LAUNCH,
        job=job_of("matrix"),
    threads: threads_of("matrix")
    resources:
        mem_mb=memory_of("matrix"),
        runtime=minutes_of("matrix"),
    group:
        group_of("matrix")
    conda:
        "../../envs/srcid.yaml"
    shell:
        "{params.launch} --threads {threads} >{log:q} 2>&1 <<<{params.job:q}"


# Measured data, matched to the sensors.
rule readings:
    input:
        inputs_of("readings"),
    output:
        f"{OUT}/measured/{{key}}.h5",
    log:
        f"{OUT}/logs/readings/{{key}}.log",
    params:
        launch=lambda wildcards: LAUNCH,
        job=job_of("readings"),
    threads: threads_of("readings")
    resources:
        mem_mb=memory_of("readings"),
        runtime=minutes_of("readings"),
    group:
        group_of("readings")
    conda:
        "../../envs/srcid.yaml"
    shell:
        "{params.launch} --threads {threads} >{log:q} 2>&1 <<<{params.job:q}"
