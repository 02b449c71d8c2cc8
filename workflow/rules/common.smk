# A stored file's name ends in a digest of its parameters, its code and its inputs, so it is up to
# date if it exists. The inputs of such a job are `ancient`, since a copy resets file times. Those
# of a job still to do must not be, or Snakemake overlooks it behind a rerun of one of them.
ENVIRONMENT = str(Path(workflow.basedir, "environment.yml"))


wildcard_constraints:
    job=r"[^/]+_[0-9a-f]{12}",


def command(script, job="{wildcards.job}"):
    """The paths come from the environment, so that moving the project changes no rule's code."""
    return f'"$MEGN_PYTHON" "$MEGN_SCRIPTS/{script}.py" "$MEGN_PLAN" {job} {{threads}} 2>&1 | tee {{log:q}}'


def planned_inputs(wildcards):
    job = plan.jobs[wildcards.job]
    is_done = all(Path(path).exists() for path in job.outputs.values())
    return list(map(ancient, job.input_paths)) if is_done else job.input_paths


def mem_mb(wildcards, threads, attempt):
    return plan.jobs[wildcards.job].mem_mb(attempt, threads)


def runtime(wildcards, attempt):
    return plan.jobs[wildcards.job].runtime_minutes(attempt)


def published_jobs():
    return [job for job in plan.jobs.values() if "receipt" in job.outputs]


def published_inputs(job):
    """With fixed output names, a job is made to rerun by depending on a file just written."""
    paths = [plan_marker(plan), *job.input_paths]
    return list(map(ancient, paths)) if plan.is_current(job) else paths


def published_resources(job):
    return {
        "mem_mb": lambda wildcards, attempt: job.mem_mb(attempt),
        "runtime": lambda wildcards, attempt: job.runtime_minutes(attempt),
    }
