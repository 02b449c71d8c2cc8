# What studies share: one rule for each stage of the plan, such as kernels or simulations.
for stage, job in {job.stage: job for job in plan.jobs.values() if not job.is_published}.items():

    rule:
        name:
            stage
        input:
            planned_inputs,
        output:
            [path.replace(job.name, "{job}") for path in job.outputs.values()],
        log:
            f"{STORE}/logs/{stage}/{{job}}.log",
        localrule: job.local
        conda:
            ENVIRONMENT
        threads: plan.threads if job.threaded else 1
        resources:
            mem_mb=mem_mb,
            runtime=runtime,
        params:
            script=job.script,
        shell:
            command("{params.script}")
