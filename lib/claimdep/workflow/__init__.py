"""What the Snakefile calls: the plan, its jobs, the lock, provenance and publishing."""
