# The CSV tables, and study.json.
rule tables:
    input:
        inputs_of("tables"),
    output:
        schedule.outputs("tables"),
    log:
        schedule.closing_log("tables"),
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
        schedule.closing_log("figures"),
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
        schedule.closing_log("export"),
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
        schedule.closing_log("report"),
    params:
        **params_of("report"),
    threads: threads_of("report")
    resources:
        **resources_of("report"),
    conda:
        ENVIRONMENT
    shell:
        ON_THREADS
