rule kernels:
    """One job per link, for every signal and every memory."""
    output:
        f"{STORE}/kernels/{{job}}.parquet",
    log:
        f"{STORE}/logs/kernels/{{job}}.log",
    conda:
        ENVIRONMENT
    threads: plan.threads
    resources:
        mem_mb=mem_mb,
        runtime=runtime,
    shell:
        command("kernels")


rule cross_kernels:
    """One job per link and distance to a neighbour, above or below."""
    output:
        f"{STORE}/cross_kernels/{{job}}.parquet",
    log:
        f"{STORE}/logs/cross_kernels/{{job}}.log",
    conda:
        ENVIRONMENT
    threads: plan.threads
    resources:
        mem_mb=mem_mb,
        runtime=runtime,
    shell:
        command("cross_kernels")
