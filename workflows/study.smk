"""plan -> compile -> runs -> tables -> plots -> report. The package decides what is stale, by content."""

import sys

from qkpbench.core.garbage import collect_seldom
from qkpbench.study import fork_server
from qkpbench.study.snakemake_adapter import SnakemakeProcess

JOB = [sys.executable, "-P", "-m", "qkpbench.jobs"]
SNAKEMAKE = SnakemakeProcess(workflow)
# These two come before the imports that take long.
if SNAKEMAKE.is_main and not SNAKEMAKE.is_dry_run:
    fork_server.start([*JOB, "serve"])
collect_seldom()

from qkpbench.study.dag import Study

STUDY = Study(config, SNAKEMAKE)
RESULTS = STUDY.results
TARGETS = STUDY.targets
EXPERIMENT = RESULTS + "/{experiment}"
LOGS = RESULTS + "/store/logs"
TABLE_FILES, PLOT_FILES, REPORT_FILES = STUDY.table_files, STUDY.plot_files, STUDY.report_files


wildcard_constraints:
    experiment="[^/]+",
    invocation="[^/]+",


onstart:
    STUDY.lock()


include: "runs.smk"
include: "analysis.smk"
