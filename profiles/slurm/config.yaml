# snakemake --profile profiles/slurm
# Each rule's memory and time are in the Snakefile. Add your slurm_account and slurm_partition below.
executor: slurm
jobs: 50
latency-wait: 60
default-resources:
  cpus_per_task: 1
