if "comparison" in plan.jobs:

    rule comparison:
        """tables/simulated, comparison and errors: each model against the simulator."""
        input:
            simulations=published("comparison").reads("simulations"),
            kernels=published("comparison").reads("kernels"),
            covariances=published("comparison").reads("covariances"),
            marker=marker("comparison"),
        output:
            published("comparison").outputs,
        log:
            f"{STUDY}/logs/comparison.log",
        benchmark:
            f"{STUDY}/benchmarks/comparison.tsv"
        localrule: plan.jobs["comparison"].seconds <= LONG_SECONDS
        conda:
            ENVIRONMENT
        resources:
            **published("comparison").allowance,
        params:
            run=published("comparison").runs("scripts/comparison.py"),
        shell:
            RUN


if "experiment" in plan.jobs:

    rule experiment:
        """tables/experiment: model and simulator beside a measurement."""
        input:
            simulations=published("experiment").reads("simulations"),
            kernels=published("experiment").reads("kernels"),
            covariances=published("experiment").reads("covariances"),
            marker=marker("experiment"),
        output:
            published("experiment").outputs,
        log:
            f"{STUDY}/logs/experiment.log",
        benchmark:
            f"{STUDY}/benchmarks/experiment.tsv"
        localrule: plan.jobs["experiment"].seconds <= LONG_SECONDS
        conda:
            ENVIRONMENT
        resources:
            **published("experiment").allowance,
        params:
            run=published("experiment").runs("scripts/experiment.py"),
        shell:
            RUN
