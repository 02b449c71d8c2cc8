rule memory:
    """tables/memory and memory_needed: how the paper's model converges with M."""
    input:
        kernels=published("memory").reads("kernels"),
        covariances=published("memory").reads("covariances"),
        marker=marker("memory"),
    output:
        published("memory").outputs,
    log:
        f"{STUDY}/logs/memory.log",
    benchmark:
        f"{STUDY}/benchmarks/memory.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **published("memory").allowance,
    params:
        run=published("memory").runs("scripts/memory.py"),
    shell:
        RUN
