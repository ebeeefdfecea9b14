# summary.csv and sources.csv.
rule tables:
    input:
        inputs_of("tables"),
    output:
        outputs_of("tables"),
    log:
        result("logs/tables.log"),
    params:
        **params_of("tables"),
    threads: threads_of("tables")
    resources:
        **resources_of("tables"),
    conda:
        ENVIRONMENT
    shell:
        STAGE


# PNG and PDF.
rule figures:
    input:
        inputs_of("figures"),
    output:
        outputs_of("figures"),
    log:
        result("logs/figures.log"),
    params:
        **params_of("figures"),
    threads: threads_of("figures")
    resources:
        **resources_of("figures"),
    conda:
        ENVIRONMENT
    shell:
        STAGE


# The maps, for ParaView.
rule export:
    input:
        inputs_of("export"),
    output:
        outputs_of("export"),
    log:
        result("logs/export.log"),
    params:
        **params_of("export"),
    threads: threads_of("export")
    resources:
        **resources_of("export"),
    conda:
        ENVIRONMENT
    shell:
        STAGE


# report.html.
rule report:
    input:
        inputs_of("report"),
    output:
        outputs_of("report"),
    log:
        result("logs/report.log"),
    params:
        **params_of("report"),
    threads: threads_of("report")
    resources:
        **resources_of("report"),
    conda:
        ENVIRONMENT
    shell:
        STAGE
