# summary.csv and sources.csv.
rule tables:
    input:
        inputs_of("tables"),
    output:
        schedule.outputs("tables"),
    log:
        result("logs/batches/tables.log"),
    params:
        **params_of("tables"),
    threads: threads_of("tables")
    resources:
        **resources_of("tables"),
    conda:
        ENVIRONMENT
    shell:
        ON_THREADS


# PNG and PDF.
rule figures:
    input:
        inputs_of("figures"),
    output:
        schedule.outputs("figures"),
    log:
        result("logs/batches/figures.log"),
    params:
        **params_of("figures"),
    threads: threads_of("figures")
    resources:
        **resources_of("figures"),
    conda:
        ENVIRONMENT
    shell:
        ON_THREADS


# The maps, for ParaView.
rule export:
    input:
        inputs_of("export"),
    output:
        schedule.outputs("export"),
    log:
        result("logs/batches/export.log"),
    params:
        **params_of("export"),
    threads: threads_of("export")
    resources:
        **resources_of("export"),
    conda:
        ENVIRONMENT
    shell:
        ON_THREADS


# report.html.
rule report:
    input:
        inputs_of("report"),
    output:
        schedule.outputs("report"),
    log:
        result("logs/batches/report.log"),
    params:
        **params_of("report"),
    threads: threads_of("report")
    resources:
        **resources_of("report"),
    conda:
        ENVIRONMENT
    shell:
        ON_THREADS
