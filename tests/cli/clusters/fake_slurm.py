"""Slurm's commands with no daemon, for the cluster of scripts/test-cluster: fake_slurm.py STATE COMMAND ARGUMENT...

The jobs are in the JSON file STATE. Each has a process of its own, which waits for a free node, runs the script and
records how it ended. The tests that use this run against the real Slurm too, which keeps the two alike.
"""

from __future__ import annotations

import argparse
import contextlib
import fcntl
import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field

NODES = ["left", "right"]
NODE_CPUS = 2
NODE_GPUS = 2
NODE_MEGABYTES = 8000
MAX_MINUTES = 2 * 24 * 60
ACTIVE = {"PENDING", "RUNNING", "SUSPENDED", "COMPLETING"}


@dataclass
class Job:
    id: int
    name: str
    cpus: int
    gpu_count: int
    allowed_nodes: list[str]
    requeues: bool
    # Why it waits. It can start only while this is "Resources".
    reason: str
    state: str = "PENDING"
    # The state that follows "COMPLETING".
    next_state: str = ""
    node: str = ""
    gpus: list[int] = field(default_factory=list)
    # The process id of its script, which leads a session.
    pid: int = 0


@contextlib.contextmanager
def locked_jobs() -> Iterator[list[Job]]:
    with open(sys.argv[1], "a+") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        file.seek(0)
        jobs = [Job(**fields) for fields in json.loads(file.read() or "[]")]
        yield jobs
        file.truncate(0)
        json.dump([asdict(job) for job in jobs], file)


def parse(flags: str, options: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(allow_abbrev=False)
    for flag in flags.split():
        parser.add_argument(f"--{flag}", action="store_true")
    for option in options.split():
        parser.add_argument(f"--{option}")
    parser.add_argument("rest", nargs=argparse.REMAINDER)
    return parser.parse_args(sys.argv[3:])


def signal_job(job: Job, number: int) -> None:
    """Signals the job's processes one after the other, the youngest first."""
    for pid in sorted((int(name) for name in os.listdir("/proc") if name.isdigit()), reverse=True):
        with contextlib.suppress(OSError):
            if os.getsid(pid) == job.pid:
                os.kill(pid, number)


def end(job: Job, state: str) -> None:
    if job.state == "PENDING":
        job.state = state
    elif job.state in ACTIVE:
        job.state, job.next_state = "COMPLETING", state
        signal_job(job, signal.SIGCONT)
        signal_job(job, signal.SIGTERM)


def place(job: Job, jobs: list[Job]) -> bool:
    for node in job.allowed_nodes:
        others = [other for other in jobs if other.node == node and other.state in ACTIVE - {"PENDING"}]
        free_gpus = [gpu for gpu in range(NODE_GPUS) if not any(gpu in other.gpus for other in others)]
        if job.cpus + sum(other.cpus for other in others) <= NODE_CPUS and job.gpu_count <= len(free_gpus):
            job.state, job.node, job.gpus = "RUNNING", node, free_gpus[: job.gpu_count]
            return True
    return False


def variables(job: Job, request: argparse.Namespace) -> dict[str, str]:
    gpus = ",".join(map(str, job.gpus))
    values = {
        "SLURM_JOB_ID": str(job.id),
        "SLURMD_NODENAME": job.node,
        "SLURM_CPUS_ON_NODE": str(job.cpus),
        "SLURM_CPUS_PER_TASK": request.cpus_per_task,
        "SLURM_NTASKS": request.ntasks,
        "SLURM_MEM_PER_NODE": request.mem and request.mem.rstrip("M"),
        "SLURM_JOB_END_TIME": str(int(time.time()) + 60 * int(request.time or MAX_MINUTES)),
        "SLURM_JOB_GPUS": gpus,
        "CUDA_VISIBLE_DEVICES": gpus,
    }
    return {name: value for name, value in values.items() if value}


def run_job(job_id: int, request: argparse.Namespace, script: str) -> None:
    pattern = request.output or "slurm-%j.out"
    output_path = "%".join(part.replace("%j", str(job_id)) for part in pattern.split("%%"))
    while True:
        process = None
        with locked_jobs() as jobs:
            job = jobs[job_id - 1]
            if job.state != "PENDING":
                return
            if job.reason == "Resources" and place(job, jobs):
                with open(output_path, "w") as output:
                    process = subprocess.Popen(
                        ["bash", "-c", script],
                        cwd=request.chdir,
                        env={**os.environ, **variables(job, request)},
                        stdout=output,
                        stderr=output,
                        start_new_session=True,
                    )
                job.pid = process.pid
        if process is None:
            time.sleep(0.05)
            continue
        exit_code = process.wait()
        with locked_jobs() as jobs:
            job = jobs[job_id - 1]
            job.state, job.next_state = job.next_state or ("FAILED" if exit_code else "COMPLETED"), ""


def enqueue(request: argparse.Namespace) -> int:
    if request.partition not in (None, "test", "small"):
        sys.exit("sbatch: error: Batch job submission failed: Invalid partition name specified")
    if int((request.mem or "0").rstrip("M")) > NODE_MEGABYTES:
        sys.exit("sbatch: error: Memory specification can not be satisfied")
    reason = "Resources"
    if request.hold:
        reason = "JobHeldUser"
    elif request.partition == "small":
        reason = "PartitionNodeLimit"
    elif int(request.time or 0) > MAX_MINUTES:
        reason = "PartitionTimeLimit"
    nodes = [node for node in NODES if request.nodelist in (None, node) and node not in (request.exclude or "")]
    cpus = int(request.ntasks or 1) * int(request.cpus_per_task or 1)
    gpus = int((request.gres or "gpu:0").split(":")[-1])
    with locked_jobs() as jobs:
        jobs.append(Job(len(jobs) + 1, request.job_name, cpus, gpus, nodes, not request.no_requeue, reason))
        return len(jobs)


def parse_request() -> argparse.Namespace:
    return parse(
        "parsable hold no-requeue exclusive",
        "array chdir cpus-per-task exclude gres job-name mem nodelist nodes ntasks output partition time wrap",
    )


def sbatch() -> None:
    request = parse_request()
    script = request.wrap or sys.stdin.read()
    first, last = map(int, (request.array or "1-1").split("-"))
    job_ids = [enqueue(request) for _ in range(first, last + 1)]
    print(job_ids[0], flush=True)
    for job_id in job_ids:
        if not request.hold and os.fork() == 0:
            os.setsid()
            for stream in range(3):
                os.dup2(os.open(os.devnull, os.O_RDWR), stream)
            run_job(job_id, request, script)
            return


def preempt_all() -> None:
    with locked_jobs() as jobs:
        for job in jobs:
            if job.state == "RUNNING":
                job.reason = "BeginTime"
                end(job, "PENDING" if job.requeues else "PREEMPTED")


def srun() -> None:
    request = parse_request()
    if request.partition == "urgent":
        return preempt_all()
    environment = dict(os.environ)
    if "SLURM_JOB_ID" not in environment:
        # The tasks get an allocation of their own, which the queue does not show.
        cpus = int(request.ntasks or 1) * int(request.cpus_per_task or 1)
        environment.update(variables(Job(1_000_000, "", cpus, 0, NODES, False, "", node=NODES[0]), request))
    count = environment.get("SLURM_NTASKS", "1")
    environment.update(SLURM_STEP_TASKS_PER_NODE=count, SLURM_NODEID="0")
    tasks = [subprocess.Popen(request.rest, env=environment) for _ in range(int(count))]
    sys.exit(max(abs(task.wait()) for task in tasks))


def squeue() -> None:
    request = parse("noheader all", "format jobs name sort states user")
    with locked_jobs() as jobs:
        for job in jobs:
            is_selected = request.name in (None, job.name) and request.jobs in (None, str(job.id))
            if is_selected and (job.state in ACTIVE or request.states == "all"):
                detail = f"({job.reason})" if job.state == "PENDING" else job.node
                print(request.format.replace("%A", str(job.id)).replace("%T", job.state).replace("%R", detail))


def scancel() -> None:
    request = parse("batch", "name signal user")
    with locked_jobs() as jobs:
        for job in jobs:
            if str(job.id) not in request.rest and (request.rest or job.name != request.name):
                continue
            if request.batch:
                os.kill(job.pid, signal.Signals[f"SIG{request.signal}"])
            else:
                end(job, "CANCELLED")


def scontrol() -> None:
    action, subject, *_ = sys.argv[3:]
    with locked_jobs() as jobs:
        for job in jobs:
            if (action, subject) == ("suspend", str(job.id)):
                job.state = "SUSPENDED"
                signal_job(job, signal.SIGSTOP)
            elif (action, subject) == ("resume", str(job.id)):
                job.state = "RUNNING"
                signal_job(job, signal.SIGCONT)
            elif subject == f"JobId={job.id}":
                job.reason = "Resources"
            elif subject == f"NodeName={job.node}":
                end(job, "NODE_FAIL")


if __name__ == "__main__":
    {"sbatch": sbatch, "srun": srun, "squeue": squeue, "scancel": scancel, "scontrol": scontrol}[sys.argv[2]]()
