localrules:
    plan,
    compile,


rule plan:
    """Write down what this start of the workflow has to do."""
    input:
        STUDY.draft,
    output:
        STUDY.planned,
    log:
        LOGS + "/plan.log",
    shell:
        "exec {JOB:q} plan {log:q} {input:q} {RESULTS:q}"


rule compile:
    """Fill numba's cache once, before the jobs that need it start side by side."""
    output:
        touch(RESULTS + "/store/kernels/{part}-{code}.compiled"),
    log:
        LOGS + "/compile-{part}-{code}.log",
    resources:
        real_cores=1,
    shell:
        "exec {JOB:q} compile {log:q} {wildcards.part}"


rule runs:
    """A batch of hunts, references and isolated runs. Each is stored as it ends, so a failed job loses none."""
    input:
        lambda wildcards: STUDY.before_batch(wildcards.experiment, wildcards.batch),
    output:
        touch(RESULTS + "/store/jobs/{invocation}/{experiment}/{batch}.done"),
    log:
        LOGS + "/runs-{invocation}-{experiment}-{batch}.log",
    threads: lambda wildcards: STUDY.resources(wildcards.experiment, wildcards.batch).cores
    resources:
        real_cores=lambda wildcards: STUDY.real_cores_for_batch(wildcards.experiment, wildcards.batch),
        runtime=lambda wildcards: STUDY.resources(wildcards.experiment, wildcards.batch).minutes,
        mem_mb=lambda wildcards: STUDY.resources(wildcards.experiment, wildcards.batch).memory_mb,
    shell:
        "exec {JOB:q} runs {log:q} {RESULTS:q}/{wildcards.experiment:q} {wildcards.invocation} {wildcards.batch}"
