"""plan -> compile -> runs -> tables -> plots -> report. The package decides what is stale, by content."""

import sys

from qkpbench.study.dag import Study

STUDY = Study(config, workflow)
JOB = [sys.executable, "-P", "-m", "qkpbench.jobs"]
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
