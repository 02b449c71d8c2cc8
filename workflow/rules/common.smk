# A stored file's name ends in a digest of its parameters, its code and its inputs, so it is up to
# date if it exists. Its inputs are therefore `ancient`: file times, which a copy resets, play no part.
ENVIRONMENT = str(Path(workflow.basedir, "environment.yml"))


wildcard_constraints:
    job=r"[^/]+_[0-9a-f]{12}",


def command(script, job="{wildcards.job}"):
    """The paths come from the environment, so that moving the project changes no rule's code."""
    return f'"$MEGN_PYTHON" "$MEGN_SCRIPTS/{script}.py" {job} {{threads}} 2>&1 | tee {{log:q}}'


def planned_inputs(wildcards):
    return [ancient(path) for path in plan.jobs[wildcards.job].input_paths]


def mem_mb(wildcards, threads, attempt):
    return plan.jobs[wildcards.job].mem_mb(attempt, threads)


def runtime(wildcards, attempt):
    return plan.jobs[wildcards.job].runtime_minutes(attempt)


def published_jobs():
    return [job for job in plan.jobs.values() if "receipt" in job.outputs]


def published_inputs(job):
    """With fixed output names, a job is made to rerun by depending on a file just written."""
    marker = plan_marker(plan)
    return [ancient(marker) if plan.is_current(job) else marker, *map(ancient, job.input_paths)]


def published_resources(job):
    return {
        "mem_mb": lambda wildcards, attempt: job.mem_mb(attempt),
        "runtime": lambda wildcards, attempt: job.runtime_minutes(attempt),
    }
