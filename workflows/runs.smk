localrules:
    plan,
    compile,


rule plan:
    """Write down what this start of the workflow has to do."""
    input:
        STUDY.draft,
    output:
        touch(STUDY.planned),
    log:
        LOGS + "/plan.log",
    shell:
        "{JOB:q} plan {log:q} {input:q}"


rule compile:
    """Fill numba's cache once, before the jobs that need it start side by side."""
    output:
        touch(RESULTS + "/store/kernels/{part}-{code}.compiled"),
    log:
        LOGS + "/compile-{part}-{code}.log",
    resources:
        real_cores=1,
    shell:
        "{JOB:q} compile {log:q} {wildcards.part}"


rule runs:
    """A batch of hunts, references and isolated runs. Each is stored as it ends, so a failed job loses none."""
    input:
        lambda wildcards: STUDY.before_batch(wildcards.batch),
    output:
        touch(RESULTS + "/store/jobs/{invocation}/{batch}.done"),
    log:
        LOGS + "/runs-{invocation}-{batch}.log",
    resources:
        # A cluster's jobs take none of this machine's cores.
        real_cores=lambda wildcards: int(workflow.is_main_process and workflow.local_exec),
        runtime=lambda wildcards: STUDY.resources(wildcards.batch).minutes,
        mem_mb=lambda wildcards: STUDY.resources(wildcards.batch).memory_mb,
    shell:
        "{JOB:q} runs {log:q} {RESULTS:q} {RESULTS:q}/store/jobs/{wildcards.invocation}/{wildcards.batch}.json"
