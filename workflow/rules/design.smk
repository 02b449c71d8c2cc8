rule designs:
    """The best format, subcarriers, window and power at one point of the sweep."""
    output:
        "results/_store/designs/{job}.parquet",
    log:
        "results/_store/logs/designs/{job}.log",
    benchmark:
        "results/_store/benchmarks/designs/{job}.tsv"
    wildcard_constraints:
        job=STORED_JOB,
    conda:
        ENVIRONMENT
    resources:
        **stored.allowance,
    params:
        run=stored.runs("scripts/designs.py"),
    shell:
        RUN


if "design" in plan.jobs:

    rule design:
        """tables/design: those designs with their labels."""
        input:
            rows=published("design").reads("rows"),
            marker=marker("design"),
        output:
            published("design").outputs,
        log:
            f"{STUDY}/logs/design.log",
        benchmark:
            f"{STUDY}/benchmarks/design.tsv"
        localrule: True
        conda:
            ENVIRONMENT
        resources:
            **published("design").allowance,
        params:
            run=published("design").runs("scripts/rows.py"),
        shell:
            RUN
