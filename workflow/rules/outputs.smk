# summary.csv and sources.csv.
rule tables:
    input:
        inputs_of("tables"),
    output:
        outputs_of("tables"),
    log:
        f"{OUT}/logs/tables.log",
    params:
        launch=lambda wildcards: LAUNCH,
        job=job_of("tables"),
    threads: threads_of("tables")
    resources:
        mem_mb=memory_of("tables"),
        runtime=minutes_of("tables"),
    conda:
        "../../envs/srcid.yaml"
    shell:
        "{params.launch} --threads {threads} >{log:q} 2>&1 <<<{params.job:q}"


# PNG and PDF.
rule figures:
    input:
        inputs_of("figures"),
    output:
        outputs_of("figures"),
    log:
        f"{OUT}/logs/figures.log",
    params:
        launch=lambda wildcards: LAUNCH,
        job=job_of("figures"),
    threads: threads_of("figures")
    resources:
        mem_mb=memory_of("figures"),
        runtime=minutes_of("figures"),
    conda:
        "../../envs/srcid.yaml"
    shell:
        "{params.launch} --threads {threads} >{log:q} 2>&1 <<<{params.job:q}"


# The maps, for ParaView.
rule export:
    input:
        inputs_of("export"),
    output:
        outputs_of("export"),
    log:
        f"{OUT}/logs/export.log",
    params:
        launch=lambda wildcards: LAUNCH,
        job=job_of("export"),
    threads: threads_of("export")
    resources:
        mem_mb=memory_of("export"),
        runtime=minutes_of("export"),
    conda:
        "../../envs/srcid.yaml"
    shell:
        "{params.launch} --threads {threads} >{log:q} 2>&1 <<<{params.job:q}"


# report.html.
rule report:
    input:
        inputs_of("report"),
    output:
        outputs_of("report"),
    log:
        f"{OUT}/logs/report.log",
    params:
        launch=lambda wildcards: LAUNCH,
        job=job_of("report"),
    threads: threads_of("report")
    resources:
        mem_mb=memory_of("report"),
        runtime=minutes_of("report"),
    conda:
        "../../envs/srcid.yaml"
    shell:
        "{params.launch} --threads {threads} >{log:q} 2>&1 <<<{params.job:q}"
