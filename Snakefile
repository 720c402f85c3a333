"""One papermill job per notebook in notebooks/, then the scorecard and the report. See docs/workflow.md."""

import json
import os
import shlex
import sys

from claimdep.workflow import provenance, publishing
from claimdep.workflow import locking
from claimdep.workflow.plan import make_plan
from claimdep.errors import InputError


configfile: "config/config.yaml"


# Snakemake reads True from the command line as a boolean, but true as text.
for key in ("require_data", "publish"):
    config[key] = {"true": True, "false": False}.get(str(config[key]), config[key])

try:
    plan = make_plan(config)
except InputError as error:
    sys.exit(f"Error: {error}")

# Files were fetched while planning, so no job waits for the network. One BLAS thread per job
# keeps results independent of the number of cores.
JOB = (
    "CLAIMDEP_OFFLINE=1 OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 "
    + "VECLIB_MAXIMUM_THREADS=1 "  # Apple's Accelerate
    + "CLAIMDEP_REQUIRE_DATA=1 " * config["require_data"]
    + f"{shlex.quote(sys.executable)} -m claimdep.workflow.jobs"
)


onstart:
    locking.hold(plan.folder)
    os.environ["CLAIMDEP_OFFLINE"] = "1"  # a cluster's jobs plan again, and need not ask again
    for job in plan.jobs:
        for reason in job.missing.values():
            print(f"FALLBACK in {job.name}: {reason}.", file=sys.stderr)


onsuccess:
    if (plan.folder / "ended").exists():  # the rule all was among the targets
        (plan.folder / "ended").unlink()
        print(publishing.conclude(plan))


rule all:
    input:
        plan.folder / "scorecard.csv",
        plan.folder / "report.html",
        [job.outputs for job in plan.jobs],
    localrule: True
    shell:
        "touch {plan.folder:q}/ended"  # with no declared output it always runs, as does the summary


rule compare:
    """snakemake compare --config dataset=my.yaml"""
    input:
        lambda wildcards: plan.comparison_inputs(),
    output:
        plan.comparison / "report.html",
        plan.comparison / "next-premiums.csv",
    params:
        dataset=plan.dataset,
    resources:
        mem_mb=8000,
        runtime=120,
    shell:
        "{JOB} compare {params.dataset:q} {output:q}"


rule report:
    input:
        [job.outputs for job in plan.jobs],
    output:
        plan.folder / "report.html",
    params:
        parameters=json.dumps(provenance.parameters(plan)),
        environment=lambda wildcards: provenance.environment(),  # a new commit renews the report
    localrule: True
    shell:
        "{JOB} report {output:q} {params.parameters:q}"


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
            f"notebook_{job.key}"
        input:
            job.inputs,
        output:
            job.outputs,
        params:
            parameters=job.as_json,
            missing=sorted(job.missing),
        benchmark:
            job.time_file("notebook")
        resources:
            mem_mb=3000,
            runtime=20,
        message:
            f"Running notebooks/{job.name}.py"
        shell:
            "{JOB} notebook {input[0]:q} {params.parameters:q}"


for job in (job for job in plan.jobs if job.study):

    rule:
        name:
            f"chunk_{job.key}"
        input:
            job.study_inputs,
        output:
            job.folder / "study" / "{span}.csv",
        params:
            study=[job.study, job.name, job.setting("seed")],
        benchmark:
            job.time_file("{span}")
        resources:
            mem_mb=1000,
            runtime=20,
        shell:
            "{JOB} chunk {params.study:q} {output:q}"

    rule:
        name:
            f"study_{job.key}"
        input:
            job.chunks,
        output:
            job.folder / "study.csv",
        localrule: True
        shell:
            "{JOB} join {output:q} {input:q}"


for job in plan.jobs:
    for dataset, part in job.survey_parts.items():

        rule:
            name:
                f"survey_{job.key}_{part.stem}".replace("-", "_")
            input:
                job.survey_inputs(dataset),
            output:
                part,
            params:
                survey=[job.survey, job.name, job.setting("seed"), dataset],
            benchmark:
                job.time_file(part.stem)
            resources:
                mem_mb=3000,
                runtime=20,
            shell:
                "{JOB} survey {params.survey:q} {output:q}"
