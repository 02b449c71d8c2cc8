rule simulations:
    """One propagation per rate, signal and power, tapped at each distance."""
    output:
        f"{STORE}/simulations/{{job}}.parquet",
    log:
        f"{STORE}/logs/simulations/{{job}}.log",
    conda:
        ENVIRONMENT
    threads: plan.threads
    resources:
        mem_mb=mem_mb,
        runtime=runtime,
    shell:
        command("simulations")
