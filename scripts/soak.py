"""Runs 10,000 trials under 200 random faults, and checks that no row or file is lost, doubled or wrong.

It needs `unshare`, with which one of its workers sees neither the sweep's folder nor the run's.

Usage: soak.py PATH_TO_CUTSWEEP [SEED]
"""

import contextlib
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

TRIALS = 10_000
FAULTS = 200
WORKERS = 3
TIME_LIMIT = 3
# Longer than the time limit, and longer than the coordinator waits for a silent worker.
FREEZE_SECONDS = [0.2, 1, 4, 10]
# At SIGTERM it does what a training script does: it reports how far it came, and exits 0.
SCRIPT = r"""
trap 'echo -1 > model; echo "{\"double\": -1}"; exit 0' TERM HUP
echo $1 >> $SOAK/starts; echo $1 > model; sleep 0.05; . ./factor.sh
echo "{\"double\": $(($(cat model) * FACTOR))}"; echo $1 $PPID >> $SOAK/ends
"""
SWEEP = {
    "pipeline": "command",
    "command": ["sh", "job.sh", "{seed}"],
    "seeds": TRIALS,
    # Chance alone must not use up a trial's attempts.
    "limits": {"attempts": 20, "time": TIME_LIMIT},
}


class Fault(Enum):
    KILL_COORDINATOR = "SIGKILL to the coordinator"
    HANG_UP_COORDINATOR = "SIGHUP to the coordinator"
    FREEZE_COORDINATOR = "SIGSTOP and SIGCONT to the coordinator"
    KILL_WORKER = "SIGKILL to a worker"
    HANG_UP_JOB = "SIGHUP to all of a worker's processes"
    TERMINATE_JOB = "SIGTERM to all of a worker's processes"
    FREEZE_JOB = "SIGSTOP and SIGCONT to all of a worker's processes"
    EDIT_CODE = "an edit to the code, which stays until the coordinator next starts"


@dataclass
class Frozen:
    processes: list[int]
    until: float


def lines(path: Path) -> list[str]:
    return path.read_text().splitlines() if path.exists() else []


def with_descendants(root: int) -> list[int]:
    """The process and those below it, parents first."""
    found = [root]
    for process in found:
        with contextlib.suppress(OSError):
            for thread in Path(f"/proc/{process}/task").iterdir():
                found.extend(map(int, (thread / "children").read_text().split()))
    return found


def signal_all(processes: list[int], number: signal.Signals) -> None:
    for process in processes:
        with contextlib.suppress(ProcessLookupError):
            os.kill(process, number)


class Soak:
    """A coordinator in role 0 and its workers in the others, each started again when it ends."""

    def __init__(self, program: Path, folder: Path, seed: int) -> None:
        self.program, self.folder, self.chance = program, folder, random.Random(seed)
        self.processes = [self.start(role) for role in range(1 + WORKERS)]
        self.frozen: dict[int, Frozen] = {}
        # The processes that a fault ended, and those that were frozen for longer than the coordinator waits.
        self.ended_by: dict[int, Fault] = {}
        self.given_up: set[int] = set()
        # Those that ended before the run did. With no fault of its own, a worker does so only if its run is stopped.
        self.dismissed: set[int] = set()

    def start(self, role: int) -> subprocess.Popen[bytes]:
        command = [str(self.program), "worker", "--join", "study/out", "--slots", "2"]
        if role == 0:
            self.write_factor(2)
            command = [str(self.program), "run", "study/sweep.yaml", "--out", "study/out", "--slots", "0"]
        elif role == WORKERS:
            line = 'mount --bind study/out peephole && mount -t tmpfs none study && exec "$0" worker --join peephole --slots 2'
            command = ["unshare", "--mount", "--map-root-user", "sh", "-c", line, str(self.program)]
        with (self.folder / "log").open("ab") as log:
            variables = {**os.environ, "SOAK": str(self.folder)}
            return subprocess.Popen(command, cwd=self.folder, env=variables, stdout=log, stderr=log)

    def write_factor(self, factor: int) -> None:
        (self.folder / "study/factor.sh").write_text(f"FACTOR={factor}\n")

    def edit_code(self) -> None:
        """Waits until the coordinator has read the code. An earlier edit would rightly make new trials."""
        while json.loads((self.folder / "study/out/access.json").read_text())["pid"] != self.processes[0].pid:
            self.tend()
        self.write_factor(3)

    def tend(self) -> None:
        """Thaws what is due, and starts again what has ended."""
        time.sleep(0.01)
        for role, process in enumerate(self.processes):
            if role in self.frozen and self.frozen[role].until <= time.monotonic():
                signal_all(self.frozen.pop(role).processes, signal.SIGCONT)
            status = process.poll()
            # Only a fault may end one: with a signal, or as a run that was stopped.
            assert status is None or status <= 0 or status == 130, (self.folder / "log").read_text()
            if status is not None and not self.is_finished():
                self.frozen.pop(role, None)
                self.dismissed.add(process.pid)
                self.processes[role] = self.start(role)

    def is_finished(self) -> bool:
        return self.processes[0].poll() == 0

    def strike(self, fault: Fault) -> None:
        if fault == Fault.EDIT_CODE:
            self.edit_code()
            return
        is_coordinator = fault in (Fault.KILL_COORDINATOR, Fault.HANG_UP_COORDINATOR, Fault.FREEZE_COORDINATOR)
        role = 0 if is_coordinator else self.chance.randint(1, WORKERS)
        while role in self.frozen:
            self.tend()
        process = self.processes[role]
        if fault not in (Fault.FREEZE_COORDINATOR, Fault.FREEZE_JOB):
            self.ended_by.setdefault(process.pid, fault)
        if fault in (Fault.KILL_COORDINATOR, Fault.KILL_WORKER):
            process.kill()
        elif fault in (Fault.FREEZE_COORDINATOR, Fault.FREEZE_JOB):
            process.send_signal(signal.SIGSTOP)
            job = with_descendants(process.pid)
            signal_all(job, signal.SIGSTOP)
            seconds = self.chance.choice(FREEZE_SECONDS)
            self.frozen[role] = Frozen(job, time.monotonic() + seconds)
            if seconds == max(FREEZE_SECONDS):
                self.given_up.add(process.pid)
        else:
            # The worst order: the trials first, and their worker up to a tenth of a second later.
            number = signal.SIGTERM if fault == Fault.TERMINATE_JOB else signal.SIGHUP
            signal_all(with_descendants(process.pid)[1:], number)
            time.sleep(self.chance.uniform(0, 0.1))
            process.send_signal(number)

    def run(self) -> Counter[Fault]:
        faults: Counter[Fault] = Counter()
        deadline = time.monotonic() + 3600
        try:
            for moment in sorted(self.chance.sample(range(1, TRIALS - 200), FAULTS)):
                while len(set(lines(self.folder / "starts"))) < moment:
                    assert time.monotonic() < deadline, "the run is stuck"
                    self.tend()
                fault = self.chance.choice(list(Fault))
                self.strike(fault)
                faults[fault] += 1
            while not self.is_finished():
                assert time.monotonic() < deadline, "the run is stuck"
                self.tend()
        finally:
            for process in self.processes:
                signal_all(with_descendants(process.pid), signal.SIGCONT)
                process.terminate()
                process.wait()
        return faults


def check_rows(program: Path, folder: Path) -> None:
    export = subprocess.check_output([program, "export", "study/out", "--format", "jsonl"], cwd=folder)
    rows = [json.loads(line) for line in export.splitlines()]
    assert [row["seed"] for row in rows] == list(range(TRIALS))
    assert len({row["trial_id"] for row in rows}) == TRIALS
    wrong = [
        row
        for row in rows
        if row["status"] != "ok"
        or row["double"] != 2 * row["seed"]
        or (row["wall_seconds"] or 0) >= TIME_LIMIT
        or lines(folder / "study/out/trials" / row["trial_id"] / "model") != [str(row["seed"])]
    ]
    assert not wrong, f"{len(wrong)} rows are wrong, such as {wrong[0]}"
    print(f"{len(rows)} rows and their files, none lost, doubled or wrong.")
    print(f"{sum(row['wall_seconds'] is None for row in rows)} have no wall time.")


def describe_repeats(folder: Path, soak: Soak) -> None:
    finishers: defaultdict[str, list[int]] = defaultdict(list)
    for line in lines(folder / "ends"):
        trial, worker = line.split()
        finishers[trial].append(int(worker))
    started = sum(count > 1 for count in Counter(lines(folder / "starts")).values())
    repeated = [workers for workers in finishers.values() if len(workers) > 1]
    print(f"{started} trials started more than once, and {len(repeated)} finished more than once.")
    causes: Counter[str] = Counter()
    for workers in repeated:
        if soak.given_up.intersection(workers):
            causes["one of its workers was once frozen for longer than the coordinator waits"] += 1
        elif workers[0] in soak.ended_by:
            causes[f"its first worker was ended by {soak.ended_by[workers[0]].value}"] += 1
        elif workers[0] in soak.dismissed:
            causes["its first worker left a run that a SIGHUP had stopped"] += 1
        else:
            causes["none of these"] += 1
    for cause, count in causes.most_common():
        print(f"{count:6} {cause}")


def main() -> None:
    program, seed = Path(sys.argv[1]).resolve(), int(sys.argv[2]) if len(sys.argv) > 2 else 0
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name in ["study/out", "peephole"]:
            (folder / name).mkdir(parents=True)
        (folder / "study/sweep.yaml").write_text(json.dumps(SWEEP))
        (folder / "study/job.sh").write_text(SCRIPT)
        soak = Soak(program, folder, seed)
        for fault, count in soak.run().most_common():
            print(f"{count:6} {fault.value}")
        check_rows(program, folder)
        describe_repeats(folder, soak)


if __name__ == "__main__":
    main()
