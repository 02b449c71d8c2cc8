# Studies share the store, where a file's name ends in a digest of all that went into it.
STUDY = plan.folder
STORED_JOB = snakefile.stored_job_pattern(session)

# This is the environment to start Snakemake in: jobs run in the Python that planned them, so
# `--sdm conda` is refused. A module names none, which leaves that flag to its host's own rules.
ENVIRONMENT = None if MODULE else str(HERE / "environment.yml")

RUN = (
    "{params.run} --threads {threads} --megabytes {resources.mem_mb} "
    "--minutes {resources.runtime} 2>&1 | tee {log:q}"
)

stored = snakefile.RuleJobs(session)


def published(name):
    return snakefile.RuleJobs(session, name)


def marker(name):
    """A file that is new in every run. Only an outdated job heeds its age."""
    return session.marker if name in session.outdated else ancient(session.marker)


def reported(paths):
    """Marks the figures and the study's own page for `snakemake --report`."""
    categories = {".png": "Figures", ".html": "Report"}
    marked = ((path, categories.get(Path(path).suffix)) for path in paths)
    return [report(path, category=kind) if kind else path for path, kind in marked]
