# Run a study: `snakemake --cores N [--configfile CONFIG]`, or `megn run [CONFIG]`.
#
# There is no `configfile:` here, since Snakemake would merge a user's config into it. The library
# reads the one config into a plan of jobs, and the rules only look their jobs up in that plan.
import sys
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

# A checkout runs its own library, whether or not that is the installed one.
if Path(workflow.basedir, "megn_lib").is_dir():
    sys.path.insert(0, str(workflow.basedir))

from megn_lib.study.layout import STORE
from megn_lib.study.session import open_plan, plan_marker

plan = open_plan(
    workflow.is_main_process, workflow.overwrite_configfiles, workflow.config_settings.config
)


envvars:
    "MEGN_PLAN",


include: "workflow/rules/common.smk"
include: "workflow/rules/store.smk"
include: "workflow/rules/study.smk"


onstart:
    # Snakemake's rate limiter leaves a self-renewing timer behind every finished job, and hundreds
    # of them take a fifth of a core. Its default of 100 jobs a second is never reached here.
    limiter = getattr(workflow.scheduler, "job_rate_limiter", None)
    if limiter and (limiter.max_jobs, limiter.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None


onsuccess:
    # Asking for some files only, or forcing a rule, can leave the rest behind.
    if outdated := [job.name for job in published_jobs() if not plan.is_current(job)]:
        logger.warning(f"Not up to date yet: {', '.join(outdated)}. A plain run builds them.")


rule all:
    default_target: True
    input:
        [list(job.outputs.values()) for job in published_jobs()],
    localrule: True
