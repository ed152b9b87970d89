"""plan -> compile -> runs -> tables -> plots -> report. The package decides what is stale, by content."""

import gc
import sys

from qkpbench.study import fork_server

JOB = [sys.executable, "-P", "-m", "qkpbench.jobs"]
if workflow.is_main_process and not workflow.output_settings.dryrun:
    fork_server.start([*JOB, "serve"])  # first, so that it does its imports while the study is planned

gc.disable()  # imports and planning leave little garbage, and looking for it takes long
from qkpbench.experiment.execution.provenance import usable_cores
from qkpbench.study.dag import Study

STUDY = Study(config, workflow)
gc.freeze()
gc.enable()
RESULTS = STUDY.results
TARGETS = STUDY.targets
EXPERIMENT = RESULTS + "/{experiment}"
LOGS = RESULTS + "/store/logs"
TABLE_FILES, PLOT_FILES, REPORT_FILES = STUDY.table_files, STUDY.plot_files, STUDY.report_files

# More jobs than real cores would starve the runs that race a clock.
if "real_cores" not in workflow.global_resources:
    workflow.register_resource("real_cores", usable_cores())


wildcard_constraints:
    experiment="[^/]+",


onstart:
    STUDY.lock()


include: "runs.smk"
include: "analysis.smk"
