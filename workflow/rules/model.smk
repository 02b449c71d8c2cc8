rule models:
    """Kernels times covariances: every model, for a batch of points."""
    input:
        kernels=stored.reads("kernels"),
        covariances=stored.reads("covariances"),
    output:
        eta=STORE + "/models/{job}.eta.parquet",
        psd=STORE + "/models/{job}.psd.parquet",
    log:
        STORE + "/logs/models/{job}.log",
    benchmark:
        STORE + "/benchmarks/models/{job}.tsv"
    wildcard_constraints:
        job=STORED_JOB,
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **stored.allowance,
    params:
        run=stored.runs("scripts/models.py"),
    shell:
        RUN


rule tables:
    """tables/eta, baseline, psd, signals and channels: the batches with their labels."""
    input:
        eta=published("tables").reads("eta"),
        psd=published("tables").reads("psd"),
        marker=marker("tables"),
    output:
        published("tables").outputs,
    log:
        STUDY + "/logs/tables.log",
    benchmark:
        STUDY + "/benchmarks/tables.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **published("tables").allowance,
    params:
        run=published("tables").runs("scripts/tables.py"),
    shell:
        RUN


rule best:
    """tables/best and best_by_signal: the signal that carries most on each link."""
    input:
        eta=published("best").reads("eta"),
        baseline=published("best").reads("baseline"),
        marker=marker("best"),
    output:
        published("best").outputs,
    log:
        STUDY + "/logs/best.log",
    benchmark:
        STUDY + "/benchmarks/best.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **published("best").allowance,
    params:
        run=published("best").runs("scripts/best.py"),
    shell:
        RUN
