IS_MODULE = not workflow.modifier.is_main_snakefile()

# This is the environment to start Snakemake in: jobs run in the Python that planned them, so
# `--sdm conda` is refused. A module names none, which leaves that flag to its host's own rules.
ENVIRONMENT = None if IS_MODULE else str(HERE / "environment.yml")

COMMAND = (
    "{params.command} --threads {threads} --megabytes {resources.mem_mb} "
    "--minutes {resources.runtime} 2>&1 | tee {log:q}"
)


def lookups(name=None):
    """The inputs, command and resources of the published job of that `name`, or of a stored one."""

    def find(wildcards):
        return (session, plan.jobs[name]) if name else snakefile.shared.find(wildcards.job)

    def inputs(wildcards):
        if not IS_MODULE:
            snakefile.ignore_provenance(workflow)
        if snakefile.is_deleting_outputs():
            return []
        paths = list(find(wildcards)[1].input_digests)
        if name:
            paths.append(session.marker if name in session.outdated else ancient(session.marker))
        return paths

    # Snakemake keeps no record of a parameter that takes `input`, so a moved folder is no change.
    def command(wildcards, input):
        owner, job = find(wildcards)
        return owner.command(job)

    resources = {
        "mem_mb": lambda wildcards, threads, attempt: find(wildcards)[1].mem_mb(attempt, threads),
        "runtime": lambda wildcards, attempt: find(wildcards)[1].runtime_minutes(attempt),
    }
    return inputs, command, resources


def with_wildcard(path, job):
    return path.replace(job.name, "{job}")


def reported(path):
    """Marks the figures and the study's own page for `snakemake --report`."""
    category = {".png": "Figures", ".html": "Report"}.get(Path(path).suffix)
    return report(path, category=category) if category else path
