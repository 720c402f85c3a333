"""One papermill job per notebook in notebooks/, then the scorecard. See docs/workflow.md."""

import shlex
import sys

from claimdep.compendium import ending, locking
from claimdep.compendium.plan import make_plan
from claimdep.errors import InputError


configfile: "config/config.yaml"


try:
    plan = make_plan(config)
except InputError as error:
    sys.exit(f"Error: {error}")

# Files were fetched while planning, so no job waits for the network. One BLAS thread per job
# keeps results independent of the number of cores.
JOB = (
    "CLAIMDEP_OFFLINE=1 OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 "
    f"{shlex.quote(sys.executable)} -m claimdep.compendium.jobs"
)


onstart:
    locking.hold(plan.folder)
    for job in plan.jobs:
        for reason in job.missing.values():
            print(f"FALLBACK in {job.name}: {reason}.", file=sys.stderr)


onsuccess:
    print(ending.conclude(plan))


rule all:
    input:
        plan.folder / "scorecard.csv",
        [job.outputs for job in plan.jobs],
    localrule: True
    shell:
        "true"  # a rule with a command and no output always runs, and so does the summary


rule scorecard:
    input:
        [job.folder / "scorecard.csv" for job in plan.jobs],
    output:
        plan.folder / "scorecard.csv",
    localrule: True
    shell:
        "{JOB} join {output:q} {input:q}"


for job in plan.jobs:

    rule:
        name:
            job.name.replace("-", "_")
        input:
            job.inputs,
        output:
            job.outputs,
        params:
            parameters=job.as_json,
            missing=sorted(job.missing),
        message:
            f"Running notebooks/{job.name}.py"
        shell:
            "{JOB} notebook {input[0]:q} {params.parameters:q}"


for job in (job for job in plan.jobs if job.study):

    rule:
        name:
            job.name.replace("-", "_") + "_chunk"
        input:
            job.study_inputs,
        output:
            job.folder / "study" / "{span}.csv",
        params:
            study=[job.study, job.name, job.setting("seed")],
        shell:
            "{JOB} chunk {params.study:q} {output:q}"

    rule:
        name:
            job.name.replace("-", "_") + "_study"
        input:
            job.chunks,
        output:
            job.folder / "study.csv",
        localrule: True
        shell:
            "{JOB} join {output:q} {input:q}"
