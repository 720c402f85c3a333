# Rscript load.R FILE: prints the median seconds of load(), each timed over five calls.
path <- commandArgs(TRUE)[1]
seconds <- replicate(7, system.time(for (i in 1:5) load(path, new.env()))[["elapsed"]] / 5)
cat(sprintf('{"seconds": %f}\n', median(seconds)))
