# Snakemake reads this file by itself, so plain `snakemake` works.
cores: all
rerun-incomplete: true
nolock: true  # the Snakefile holds a lock that cannot outlive its run
scheduler: greedy
quiet: [rules, host]
