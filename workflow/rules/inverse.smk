# The SVD, the projection off the nullspace, and the weights.
rule project:
    input:
        inputs_of("project"),
    output:
        f"{OUT}/operators/{{key}}.h5",
    log:
        f"{OUT}/logs/project/{{key}}.log",
    params:
        launch=lambda wildcards: LAUNCH,
        job=job_of("project"),
    threads: threads_of("project")
    resources:
        mem_mb=memory_of("project"),
        runtime=minutes_of("project"),
    group:
        group_of("project")
    conda:
        "../../envs/srcid.yaml"
    shell:
        "{params.launch} --threads {threads} >{log:q} 2>&1 <<<{params.job:q}"


# How well a source in each cell can be seen and placed.
rule resolution:
    input:
        inputs_of("resolution"),
    output:
        f"{OUT}/resolution/{{key}}.h5",
    log:
        f"{OUT}/logs/resolution/{{key}}.log",
    params:
        launch=lambda wildcards: LAUNCH,
        job=job_of("resolution"),
    threads: threads_of("resolution")
    resources:
        mem_mb=memory_of("resolution"),
        runtime=minutes_of("resolution"),
    group:
        group_of("resolution")
    conda:
        "../../envs/srcid.yaml"
    shell:
        "{params.launch} --threads {threads} >{log:q} 2>&1 <<<{params.job:q}"


# One method, all alphas, a range of frames.
rule invert:
    input:
        inputs_of("invert"),
    output:
        f"{OUT}/inversions/{{key}}.h5",
    log:
        f"{OUT}/logs/invert/{{key}}.log",
    params:
        launch=lambda wildcards: LAUNCH,
        job=job_of("invert"),
    threads: threads_of("invert")
    resources:
        mem_mb=memory_of("invert"),
        runtime=minutes_of("invert"),
    group:
        group_of("invert")
    conda:
        "../../envs/srcid.yaml"
    shell:
        "{params.launch} --threads {threads} >{log:q} 2>&1 <<<{params.job:q}"
