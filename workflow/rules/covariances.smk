rule covariances:
    """A shaper's exact covariances. They know no link."""
    output:
        "results/_store/covariances/{job}.parquet",
    log:
        "results/_store/logs/covariances/{job}.log",
    benchmark:
        "results/_store/benchmarks/covariances/{job}.tsv"
    wildcard_constraints:
        job=STORED_JOB,
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **stored.allowance,
    params:
        run=stored.runs("scripts/covariances.py"),
    shell:
        RUN


rule estimates:
    """Covariances that are measured on symbols."""
    output:
        "results/_store/estimates/{job}.parquet",
    log:
        "results/_store/logs/estimates/{job}.log",
    benchmark:
        "results/_store/benchmarks/estimates/{job}.tsv"
    wildcard_constraints:
        job=STORED_JOB,
    conda:
        ENVIRONMENT
    resources:
        **stored.allowance,
    params:
        run=stored.runs("scripts/covariances.py"),
    shell:
        RUN
