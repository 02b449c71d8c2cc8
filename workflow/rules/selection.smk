rule selections:
    """One selected sequence, and its simulated gain."""
    output:
        "results/_store/selections/{job}.parquet",
    log:
        "results/_store/logs/selections/{job}.log",
    benchmark:
        "results/_store/benchmarks/selections/{job}.tsv"
    wildcard_constraints:
        job=STORED_JOB,
    conda:
        ENVIRONMENT
    resources:
        **stored.allowance,
    params:
        run=stored.runs("scripts/selections.py"),
    shell:
        RUN


if "selection" in plan.jobs:

    rule selection:
        """tables/selection: those selections with their labels."""
        input:
            rows=published("selection").reads("rows"),
            marker=marker("selection"),
        output:
            published("selection").outputs,
        log:
            f"{STUDY}/logs/selection.log",
        benchmark:
            f"{STUDY}/benchmarks/selection.tsv"
        localrule: True
        conda:
            ENVIRONMENT
        resources:
            **published("selection").allowance,
        params:
            run=published("selection").runs("scripts/rows.py"),
        shell:
            RUN
