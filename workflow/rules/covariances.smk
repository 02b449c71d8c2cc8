rule covariances:
    """Exact, in milliseconds: one job per signal, for every link."""
    output:
        f"{STORE}/covariances/{{job}}.parquet",
    log:
        f"{STORE}/logs/covariances/{{job}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=mem_mb,
        runtime=runtime,
    shell:
        command("covariances")


rule estimates:
    """Measured on a symbol file, or on symbols drawn to check the exact ones."""
    output:
        f"{STORE}/estimates/{{job}}.parquet",
    log:
        f"{STORE}/logs/estimates/{{job}}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=mem_mb,
        runtime=runtime,
    shell:
        command("covariances")
