"""Runs 10,000 trials under 100 random kills, and checks that no row is lost or doubled.

Usage: soak.py PATH_TO_CUTSWEEP
"""

import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

TRIALS = 10_000
KILLS = 100
WORKERS = 3
SCRIPT = 'echo $1 >> starts; sleep 0.02; echo "{\\"double\\": $(($1 * 2))}"; echo $1 >> ends'
SWEEP = {
    "pipeline": "command",
    "command": ["sh", "-c", SCRIPT, "sh", "{seed}"],
    "seeds": TRIALS,
    # Chance alone must not use up a trial's attempts.
    "limits": {"attempts": 20},
}


def lines(path: Path) -> list[str]:
    return path.read_text().split() if path.exists() else []


def soak(program: Path, folder: Path) -> None:
    def start(role: int) -> subprocess.Popen[bytes]:
        arguments = "worker --join out --slots 2" if role else "run sweep.yaml --out out --slots 0"
        with (folder / "log").open("ab") as log:
            return subprocess.Popen([program, *arguments.split()], cwd=folder, stdout=log, stderr=log)

    (folder / "sweep.yaml").write_text(json.dumps(SWEEP))
    processes = [start(role) for role in range(1 + WORKERS)]
    chance = random.Random(0)
    victims: Counter[str] = Counter()
    deadline = time.monotonic() + 1800
    try:
        for moment in sorted(chance.sample(range(1, TRIALS - 200), KILLS)):
            while len(lines(folder / "ends")) < moment:
                assert time.monotonic() < deadline and processes[0].poll() is None, (folder / "log").read_text()
                time.sleep(0.01)
            role = chance.randrange(len(processes))
            processes[role].kill()
            processes[role].wait()
            processes[role] = start(role)
            victims["a worker" if role else "the coordinator"] += 1
        assert [process.wait(timeout=300) for process in processes] == [0] * len(processes)
    finally:
        for process in processes:
            process.kill()

    export = subprocess.check_output([program, "export", "out", "--format", "jsonl"], cwd=folder)
    rows = [json.loads(line) for line in export.splitlines()]
    assert [(row["seed"], row["status"], row["double"]) for row in rows] == [(n, "ok", 2 * n) for n in range(TRIALS)]
    assert len({row["trial_id"] for row in rows}) == TRIALS
    started, ended = (sum(count > 1 for count in Counter(lines(folder / name)).values()) for name in ("starts", "ends"))
    print(f"{len(rows)} rows, none lost or doubled. Kills: {dict(victims)}.")
    print(f"{started} trials started more than once; {ended} of them also ran to their end more than once.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        soak(Path(sys.argv[1]).resolve(), Path(scratch))
