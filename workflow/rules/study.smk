# The study's own folder: one rule for each job that writes its tables, figures or report.
for job in plan.published:
    inputs, command, allowance = lookups(job.name)

    rule:
        name:
            job.name
        input:
            inputs,
        output:
            [reported(path) for path in job.outputs.values()],
        log:
            plan.log(job),
        benchmark:
            plan.benchmark(job)
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **allowance,
        params:
            command=command,
        shell:
            COMMAND
