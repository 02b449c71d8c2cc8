rule selections:
    """One selected sequence, and its simulated gain."""
    output:
        STORE + "/selections/{job}.parquet",
    log:
        STORE + "/logs/selections/{job}.log",
    benchmark:
        STORE + "/benchmarks/selections/{job}.tsv"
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
            STUDY + "/logs/selection.log",
        benchmark:
            STUDY + "/benchmarks/selection.tsv"
        localrule: True
        conda:
            ENVIRONMENT
        resources:
            **published("selection").allowance,
        params:
            run=published("selection").runs("scripts/rows.py"),
        shell:
            RUN
