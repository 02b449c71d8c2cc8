rule kernels:
    """A link's kernels for a lone channel (SPM). They know no signal."""
    output:
        "results/_store/kernels/{job}.parquet",
    log:
        "results/_store/logs/kernels/{job}.log",
    benchmark:
        "results/_store/benchmarks/kernels/{job}.tsv"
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
        "results/_store/cross_kernels/{job}.parquet",
    log:
        "results/_store/logs/cross_kernels/{job}.log",
    benchmark:
        "results/_store/benchmarks/cross_kernels/{job}.tsv"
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
