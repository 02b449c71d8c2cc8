# What studies share: one rule for each stage of the plan, such as kernels or simulations.
for job in snakefile.stages_to_define(workflow, plan):
    inputs, command, allowance = lookups()

    rule:
        name:
            job.stage
        input:
            inputs,
        output:
            [with_wildcard(path, job) for path in job.outputs.values()],
        log:
            with_wildcard(plan.log(job), job),
        benchmark:
            with_wildcard(plan.benchmark(job), job)
        wildcard_constraints:
            job=r"[^/]+_[0-9a-f]{12}",
        localrule: job.local
        conda:
            ENVIRONMENT
        threads: plan.threads if job.threaded else 1
        resources:
            **allowance,
        params:
            command=command,
        shell:
            COMMAND
