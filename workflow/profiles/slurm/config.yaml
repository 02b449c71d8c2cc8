# Needs the `slurm` extra. To name your site's account or partition, add
#   --default-resources slurm_account=ACCOUNT slurm_partition=PARTITION
executor: slurm
jobs: 200
retries: 2 # each doubles the job's memory and run time
keep-going: true
latency-wait: 60
rerun-incomplete: true
scheduler: greedy

# Rules that take seconds run on the submitting machine, on this many cores.
local-cores: 2

# A kernel job often takes less time than Slurm needs to start it, so they go four at a time.
groups:
  kernels: link
  cross_kernels: neighbour
group-components:
  link: 4
  neighbour: 4
