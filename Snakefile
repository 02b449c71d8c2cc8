# Run a study: `snakemake --cores N [--configfile CONFIG]`, or `megn run [CONFIG]`.
#
# There is no `configfile:` here, since Snakemake would merge a user's config into it. The library
# reads the config into a plan of jobs, and the rules only look their jobs up in that plan.
import sys
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

# A checkout runs its own library, whether or not that is the installed one.
HERE = Path(workflow.current_basedir.get_path_or_uri(secret_free=True))
if (HERE / "megn_lib").is_dir():
    sys.path.insert(0, str(HERE))

from megn_lib.study import snakefile

session = snakefile.open_session(workflow, config)
plan = session.plan


envvars:
    snakefile.plan_variable(workflow.modifier.namespace),


rule all:
    input:
        [list(job.outputs.values()) for job in plan.published],
    localrule: True


include: "workflow/rules/common.smk"
include: "workflow/rules/store.smk"
include: "workflow/rules/study.smk"


onstart:
    snakefile.on_start(workflow, plan)


onsuccess:
    if message := snakefile.left_behind(plan):
        logger.warning(message)
