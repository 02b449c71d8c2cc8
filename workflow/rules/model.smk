rule long_models:
    """Kernels times covariances: every model, for a batch of points."""
    input:
        kernels=stored.reads("kernels"),
        covariances=stored.reads("covariances"),
    output:
        eta="results/_store/models/{job}.eta.parquet",
        psd="results/_store/models/{job}.psd.parquet",
    log:
        "results/_store/logs/models/{job}.log",
    benchmark:
        "results/_store/benchmarks/models/{job}.tsv"
    wildcard_constraints:
        job=f"(?=long_){STORED_JOB}",
    conda:
        ENVIRONMENT
    resources:
        **stored.allowance,
    params:
        run=stored.runs("scripts/models.py"),
    shell:
        RUN


# A batch that takes only seconds stays on a cluster's login node.
use rule long_models as models with:
    wildcard_constraints:
        job=f"(?!long_){STORED_JOB}",
    localrule: True


rule tables:
    """tables/eta, baseline, psd, signals and channels: the batches with their labels."""
    input:
        eta=published("tables").reads("eta"),
        psd=published("tables").reads("psd"),
        marker=marker("tables"),
    output:
        published("tables").outputs,
    log:
        f"{STUDY}/logs/tables.log",
    benchmark:
        f"{STUDY}/benchmarks/tables.tsv"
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
        f"{STUDY}/logs/best.log",
    benchmark:
        f"{STUDY}/benchmarks/best.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **published("best").allowance,
    params:
        run=published("best").runs("scripts/best.py"),
    shell:
        RUN
