rule covariances:
    """A shaper's exact covariances. They know no link."""
    output:
        STORE + "/covariances/{job}.parquet",
    log:
        STORE + "/logs/covariances/{job}.log",
    benchmark:
        STORE + "/benchmarks/covariances/{job}.tsv"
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
        STORE + "/estimates/{job}.parquet",
    log:
        STORE + "/logs/estimates/{job}.log",
    benchmark:
        STORE + "/benchmarks/estimates/{job}.tsv"
    wildcard_constraints:
        job=STORED_JOB,
    conda:
        ENVIRONMENT
    resources:
        **stored.allowance,
    params:
        run=stored.runs("scripts/estimates.py"),
    shell:
        RUN
