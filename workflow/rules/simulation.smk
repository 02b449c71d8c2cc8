rule simulations:
    """One signal on one link by the SSFM, at all its distances, powers and windows."""
    output:
        "results/_store/simulations/{job}.parquet",
    log:
        "results/_store/logs/simulations/{job}.log",
    benchmark:
        "results/_store/benchmarks/simulations/{job}.tsv"
    wildcard_constraints:
        job=STORED_JOB,
    conda:
        ENVIRONMENT
    threads: plan.threads
    resources:
        **stored.allowance,
    params:
        run=stored.runs("scripts/simulations.py"),
    shell:
        RUN
