rule models:
    """Every model and signal on one link and comb."""
    input:
        planned_inputs,
    output:
        f"{STORE}/models/{{job}}.eta.parquet",
        f"{STORE}/models/{{job}}.psd.parquet",
    log:
        f"{STORE}/logs/models/{{job}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=mem_mb,
        runtime=runtime,
    shell:
        command("models")
