# The study's own folder: tables, comparison, memory, experiment, claims, each figure, the report.
for job in published_jobs():

    rule:
        name:
            job.name
        input:
            published_inputs(job),
        output:
            list(job.outputs.values()),
        log:
            f"{plan.folder}/logs/{job.name}.log",
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **published_resources(job),
        params:
            script=job.script,
            job=job.name,
        shell:
            command("{params.script}", job="{params.job}")
