rule kernels:
    """A link's kernels for a lone channel (SPM). They know no signal."""
    output:
        STORE + "/kernels/{job}.parquet",
    log:
        STORE + "/logs/kernels/{job}.log",
    benchmark:
        STORE + "/benchmarks/kernels/{job}.tsv"
    wildcard_constraints:
        job=STORED_JOB,
    conda:
        ENVIRONMENT
    threads: plan.threads
    resources:
        **stored.allowance,
    params:
        run=stored.runs("scripts/kernels.py"),
    shell:
        RUN


rule cross_kernels:
    """What neighbours add: XPM, FWM and the second order."""
    output:
        STORE + "/cross_kernels/{job}.parquet",
    log:
        STORE + "/logs/cross_kernels/{job}.log",
    benchmark:
        STORE + "/benchmarks/cross_kernels/{job}.tsv"
    wildcard_constraints:
        job=STORED_JOB,
    conda:
        ENVIRONMENT
    threads: plan.threads
    resources:
        **stored.allowance,
    params:
        run=stored.runs("scripts/kernels.py"),
    shell:
        RUN
