# A stage's own files are `ancient` to the next stage, since a copied folder has new dates in any order.
# No rule has `params`: Snakemake would import pandas to record them.


localrules:
    tables,
    plots,
    report,
    requested,


rule tables:
    input:
        lambda wildcards: STUDY.pending(wildcards.experiment, "tables"),
    output:
        [f"{EXPERIMENT}/{file}" for file in TABLE_FILES],
        failed_runs=directory(EXPERIMENT + "/logs"),
        stamp=EXPERIMENT + "/.qkpbench/tables.done",
    log:
        LOGS + "/tables-{experiment}.log",
    resources:
        real_cores=1,
    shell:
        "exec {JOB:q} tables {log:q} {RESULTS:q}/{wildcards.experiment:q}"


rule plots:
    input:
        ancient([f"{EXPERIMENT}/{file}" for file in [*TABLE_FILES, ".qkpbench/tables.done"]]),
        lambda wildcards: STUDY.pending(wildcards.experiment, "plots"),
    output:
        [f"{EXPERIMENT}/{file}" for file in PLOT_FILES],
        stamp=EXPERIMENT + "/.qkpbench/plots.done",
    log:
        LOGS + "/plots-{experiment}.log",
    threads: STUDY.cores_for_plots
    resources:
        real_cores=lambda wildcards, threads: threads,
    shell:
        "exec {JOB:q} plots {log:q} {RESULTS:q}/{wildcards.experiment:q} {threads}"


rule report:
    input:
        ancient(STUDY.of_experiments([*TABLE_FILES, *PLOT_FILES, ".qkpbench/plots.done"])),
        STUDY.pending_for_report(),
    output:
        [f"{RESULTS}/{file}" for file in REPORT_FILES],
        stamp=RESULTS + "/store/report.done",
    log:
        LOGS + "/report.log",
    shell:
        "exec {JOB:q} report {log:q} {RESULTS:q}"


rule requested:
    """With `placeholders: false`, a plot or a typeset table that a rule or the command line asks for by name."""
    input:
        lambda wildcards: ancient(STUDY.last_stamp(wildcards.experiment)),
        lambda wildcards: STUDY.pending_for_requested(wildcards.experiment),
    output:
        update(EXPERIMENT + "/{file}"),  # if it applies, it is there already
    wildcard_constraints:
        file=STUDY.undeclared_pattern,
    shell:
        "exec {JOB:q} requested /dev/null {RESULTS:q}/{wildcards.experiment:q} {wildcards.file:q}"


# `snakemake results/main` runs that experiment alone. A shell's completion adds the slash.
for folder in [f"{RESULTS}/{name}{end}" for name in STUDY.experiments for end in ("", "/")]:

    rule:
        name:
            folder
        input:
            f"{folder.removesuffix('/')}/.qkpbench/plots.done",
