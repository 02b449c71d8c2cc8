if "channel_functions" in plan.jobs:

    rule channel_functions:
        """tables/channel_functions: the paper's κ on one link."""
        input:
            kernels=published("channel_functions").reads("kernels"),
            marker=marker("channel_functions"),
        output:
            published("channel_functions").outputs,
        log:
            f"{STUDY}/logs/channel_functions.log",
        benchmark:
            f"{STUDY}/benchmarks/channel_functions.tsv"
        localrule: True
        conda:
            ENVIRONMENT
        resources:
            **published("channel_functions").allowance,
        params:
            run=published("channel_functions").runs("scripts/channel_functions.py"),
        shell:
            RUN


if "covariance_curves" in plan.jobs:

    rule covariance_curves:
        """tables/covariances: the paper's covariances, exact and emulated."""
        input:
            exact=published("covariance_curves").reads("exact"),
            emulated=published("covariance_curves").reads("emulated"),
            marker=marker("covariance_curves"),
        output:
            published("covariance_curves").outputs,
        log:
            f"{STUDY}/logs/covariance_curves.log",
        benchmark:
            f"{STUDY}/benchmarks/covariance_curves.tsv"
        localrule: True
        conda:
            ENVIRONMENT
        resources:
            **published("covariance_curves").allowance,
        params:
            run=published("covariance_curves").runs("scripts/covariance_curves.py"),
        shell:
            RUN


if "route" in plan.jobs:

    rule route:
        """tables/route: power and noise along one route."""
        input:
            eta=published("route").reads("eta"),
            marker=marker("route"),
        output:
            published("route").outputs,
        log:
            f"{STUDY}/logs/route.log",
        benchmark:
            f"{STUDY}/benchmarks/route.tsv"
        localrule: True
        conda:
            ENVIRONMENT
        resources:
            **published("route").allowance,
        params:
            run=published("route").runs("scripts/route.py"),
        shell:
            RUN


# Kinds of figure differ in the files that they write, so each has a rule of its own.
for figure in plan.of_stage("figure"):

    rule:
        """figures/*: all of one kind as PDF and PNG, each with the table that it shows."""
        name:
            figure.name
        input:
            unpack(published(figure.name).inputs),
            marker=marker(figure.name),
        output:
            reported(published(figure.name).outputs),
        log:
            plan.log(figure),
        benchmark:
            plan.benchmark(figure)
        localrule: True
        conda:
            ENVIRONMENT
        resources:
            **published(figure.name).allowance,
        params:
            run=published(figure.name).runs("scripts/figure.py"),
        shell:
            RUN


rule report:
    """report.html, summary.txt, the resolved config.yaml and tables/claims."""
    input:
        unpack(published("report").inputs),
        marker=marker("report"),
    output:
        reported(published("report").outputs),
    log:
        f"{STUDY}/logs/report.log",
    benchmark:
        f"{STUDY}/benchmarks/report.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **published("report").allowance,
    params:
        run=published("report").runs("scripts/report.py"),
    shell:
        RUN
