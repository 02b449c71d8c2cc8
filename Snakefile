# Run a study: `snakemake --cores N [--configfile CONFIG]`, or `megn run [CONFIG]`.
#
# There is no `configfile:` here, since Snakemake would merge a user's config into it. The library
# reads the config into a plan of jobs, which gives the rules their paths and resources.
import sys
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

# A checkout runs its own library, whether or not that is the installed one.
HERE = Path(workflow.current_basedir.get_path_or_uri(secret_free=True))
if (HERE / "megn_lib").is_dir():
    sys.path.insert(0, str(HERE))

from megn_lib.pipeline import snakefile
from megn_lib.study import freshness
from megn_lib.study.plan import LONG_SECONDS

MODULE = workflow.modifier.namespace
session = snakefile.open_session(workflow, config)
plan = session.plan


envvars:
    snakefile.plan_variable(MODULE),


rule all:
    input:
        [list(job.outputs.values()) for job in plan.published],
    localrule: True


include: "workflow/rules/common.smk"
include: "workflow/rules/kernels.smk"
include: "workflow/rules/covariances.smk"
include: "workflow/rules/model.smk"
include: "workflow/rules/design.smk"
include: "workflow/rules/selection.smk"
include: "workflow/rules/memory.smk"
include: "workflow/rules/simulation.smk"
include: "workflow/rules/comparison.smk"
include: "workflow/rules/figures.smk"


onsuccess:
    if message := freshness.left_behind(plan):
        logger.warning(message)
