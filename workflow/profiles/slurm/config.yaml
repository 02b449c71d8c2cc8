# Needs the `slurm` extra. To name your site's account or partition, add
#   --default-resources slurm_account=ACCOUNT slurm_partition=PARTITION
#
# Jobs are not grouped: a group asks for its members' cores side by side and for one member's
# time, and the Slurm plugin then runs them in series.
__use_yte__: true
__definitions__:
  - from subprocess import getstatusoutput

executor: slurm
jobs: 200
retries: 2 # each doubles the job's memory and run time
keep-going: true
latency-wait: 60
rerun-incomplete: true
scheduler: greedy

# Most jobs take less than the 40 s that the plugin would wait before it looks.
slurm-init-seconds-before-status-checks: 10

# The plugin asks sacct how jobs fare, and waits for ever where the cluster keeps no accounts.
slurm-status-command: ?"squeue" if getstatusoutput("sacct --noheader --allocations")[0] else "sacct"

# Rules that take seconds run on the submitting machine, on this many cores.
local-cores: 2
