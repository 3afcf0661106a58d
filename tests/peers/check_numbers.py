"""Runs seeded random sweeps, and checks the numbers of their reports against SciPy, from `export` alone.

Usage: check_numbers.py CUTSWEEP FIRST_SEED COUNT
"""

import csv
import itertools
import json
import math
import random
import re
import subprocess
import sys
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

Row = dict[str, Any]
Ends = tuple[float, float]
METRICS = ["loss", "solve_seconds", "conflicts", "accuracy", "won"]
SHIFTS = {"solve_seconds": 0.01, "nodes": 10.0}
RANGES = {"solve_seconds": (0, math.inf), "conflicts": (0, math.inf), "accuracy": (0, 1), "won": (0, 1)}
LIMIT = 0.4
NUMBER = r"-?\d+(?:\.\d+)?(?:e-?\d+)?"
checked: defaultdict[str, int] = defaultdict(int)


@dataclass
class Study:
    """A sweep's rows, and how they make instances."""

    rows: list[Row]
    instance: list[str]
    # Whether the seed makes the data, as for a built-in pipeline.
    is_random: bool = False

    def data_of(self, row: Row) -> tuple[Any, ...]:
        return (*(row[name] for name in self.instance), row["seed"] if self.is_random else None)

    def cells(self, rows: list[Row], value: Callable[[Row], float | None], shift: float | None) -> dict[Any, float]:
        """The average for each set of data and seed."""
        values = defaultdict(list)
        for row in rows:
            if (number := value(row)) is not None:
                values[self.data_of(row), row["seed"]].append(number)
        return {cell: average(numbers, shift) for cell, numbers in values.items()}


def average(values: list[float], shift: float | None) -> float:
    if len(set(values)) == 1:
        return values[0]
    return float(np.mean(values) if shift is None else stats.gmean(np.array(values) + shift) - shift)


def units(cells: dict[Any, float], shift: float | None) -> list[float]:
    """One value for each set of data; with only one set, for each seed."""
    by_data = defaultdict(list)
    for (data, _), value in cells.items():
        by_data[data].append(value)
    return list(cells.values()) if len(by_data) == 1 else [average(own, shift) for own in by_data.values()]


def student(values: list[float], shift: float | None, level: float = 0.95) -> Ends | None:
    if len(values) < 2 or np.ptp(values) <= 1e-12 * np.max(np.abs(values)):
        return None
    scaled = np.array(values) if shift is None else np.log(np.array(values) + shift)
    low, high = stats.t.interval(level, len(values) - 1, scaled.mean(), stats.sem(scaled))
    return (low, high) if shift is None else (math.exp(min(low, 700)) - shift, math.exp(min(high, 700)) - shift)


def interval(metric: str, values: list[float], level: float = 0.95) -> Ends | None:
    if metric == "won" and len(values) > 1 and set(values) <= {0, 1}:
        exact = stats.binomtest(int(sum(values)), len(values)).proportion_ci(level, "exact")
        return exact.low, exact.high
    ends, (lowest, highest) = student(values, SHIFTS.get(metric), level), RANGES.get(metric, (-math.inf, math.inf))
    return ends and (max(ends[0], lowest), min(ends[1], highest))


def given(metric: str) -> Callable[[Row], float | None]:
    return lambda row: float(row[metric]) if row["status"] == "ok" and row.get(metric) is not None else None


def is_solved(row: Row) -> bool:
    return bool(row["status"] == "ok" and (row["wall_seconds"] or 0) <= LIMIT)


def expect(what: str, shown: Any, wanted: float | None) -> None:
    checked[what] += 1
    if wanted is None:
        assert shown in ("", None), f"{what}: {shown} for nothing"
    else:
        assert shown not in ("", None), f"{what}: nothing for {wanted}"
        assert math.isclose(float(shown), wanted, rel_tol=1e-5, abs_tol=1e-7), f"{what}: {shown} for {wanted}"


def table(name: str) -> list[Row]:
    with Path(f"out/tables/sweep-{name}.csv").open() as file:
        return list(csv.DictReader(file))


def having(study: Study, line: Row, keys: list[str]) -> list[Row]:
    def spelled(value: Any) -> str:
        return "" if value is None else str(value)

    return [row for row in study.rows if all(spelled(row[key]) == line.get(key, spelled(row[key])) for key in keys)]


def check_averages(study: Study, name: str, keys: list[str], metrics: list[str]) -> None:
    for line, metric in itertools.product(table(name), metrics):
        shift = SHIFTS.get(metric)
        values = units(study.cells(having(study, line, keys), given(metric), shift), shift)
        expect("average", line.get(metric), average(values, shift) if values else None)
        ends = interval(metric, values) if values and shift is None else None
        reach = max(abs(end - average(values, shift)) for end in ends) if ends else None
        if reach is not None or float(line.get(f"{metric} ci95") or 0) > 1e-9:
            expect("margin", line.get(f"{metric} ci95"), reach)
        if ends and line.get(f"{metric} low"):
            expect("end", line[f"{metric} low"], ends[0])
            expect("end", line[f"{metric} high"], ends[1])


def check_comparison(study: Study, keys: list[str], baseline: Row, metrics: list[str]) -> None:
    base_rows = [row for row in study.rows if all(row[key] == value for key, value in baseline.items())]
    for line, metric in itertools.product(table("pairs"), metrics):
        rows, shift = having(study, line, keys), SHIFTS.get(metric)
        if rows == base_rows:
            continue
        own, base = study.cells(rows, given(metric), shift), study.cells(base_rows, given(metric), shift)
        pairs = {cell: (own[cell], base[cell]) for cell in own if cell in base}
        added = (shift or 0) if any(min(pair) <= 0 for pair in pairs.values()) else 0
        related = {
            cell: one - other if shift is None else (one + added) / (other + added)
            for cell, (one, other) in pairs.items()
        }
        scale = None if shift is None else 0.0
        values, column = units(related, scale), f"{metric} {'difference' if shift is None else 'ratio'}"
        expect("relation", line.get(column), average(values, scale) if values else None)
        if ends := student(values, scale):
            expect("end", line.get(f"{column} low"), ends[0])
            expect("end", line.get(f"{column} high"), ends[1])
        savings = units({cell: 100 * (1 - one / other) for cell, (one, other) in pairs.items() if other > 0}, None)
        expect("saving", line.get(f"{metric} saved"), average(savings, None) if savings else None)


def check_solvers(study: Study) -> None:
    def charged(factor: float) -> Callable[[Row], float]:
        return lambda row: (
            row["solve_seconds"] if is_solved(row) and row.get("solve_seconds") is not None else factor * LIMIT
        )

    lines = table("solvers")
    for line in lines:
        rows = having(study, line, ["method"])
        expect("solved", line["solved"], sum(is_solved(row) and row.get("solve_seconds") is not None for row in rows))
        expect("par2", line["par2"], average(units(study.cells(rows, charged(2), None), None), None))
        expect(
            "geometric mean", line["geometric_mean"], average(units(study.cells(rows, charged(1), 0.01), 0.01), 0.01)
        )
    order = [(line["solved"] == "0", float(line["par2"])) for line in lines]
    assert order == sorted(order), order


def check_best(study: Study, program: str, keys: list[str], goal: str, sign: int, printed: str) -> None:
    answer = subprocess.run([program, "best", "out", "--json", "--top", "99"], capture_output=True, check=False)
    settings, scores, shift = json.loads(answer.stdout), [], SHIFTS.get(goal)
    for place, setting in enumerate(settings):
        rows = [row for row in study.rows if all(row[key] == setting[key] for key in keys)]
        values = units(study.cells(rows, given(goal), shift), shift)
        expect("best", setting[goal], average(values, shift))
        assert [trial["trial_id"] for trial in setting["each_trial"]] == [row["trial_id"] for row in rows]
        successes = sum(is_solved(row) and row.get(goal) is not None for row in rows)
        scores.append((-successes / len(rows), sign * setting[goal]))
        # The winner's interval is that of one setting, widened to its worse side for some number of rivals.
        usual, worse = interval(goal, values), int(sign > 0)
        if usual and setting["interval"]:
            expect("end", setting["interval"][1 - worse], usual[1 - worse])
            levels = [1 - 0.05 / among for among in range(1, (1 if place else len(settings)) + 1)]
            allowed = [ends[worse] for level in levels if (ends := interval(goal, values, level))]
            assert any(math.isclose(setting["interval"][worse], end, rel_tol=1e-4, abs_tol=1e-7) for end in allowed)
    assert scores == sorted(scores), scores
    if winner := re.search(rf"• ([^•]*?) has the (?:low|high)est [^,]*, ({NUMBER})", printed):
        checked["winner"] += 1
        assert math.isclose(float(winner[2]), settings[0][goal], rel_tol=0.006, abs_tol=1e-12), winner[0]
        assert settings[0]["method"] in winner[1] or "Every value of method" in printed, winner[0]


def check_printed_intervals(text: str) -> None:
    for value, low, high in re.findall(rf"({NUMBER})(?: times the [a-z ]+)? \(({NUMBER}) to ({NUMBER})\)", text):
        checked["printed interval"] += 1
        assert float(low) <= float(value) <= float(high), (value, low, high)
    assert not re.search(r"± 0\.?0*(?![\d.])|NaN|\binf\b", text), text


def outcome(chance: random.Random, level: float, trouble: float) -> str:
    """A line for a shell. Its few values give zeros and ties."""
    if chance.random() < trouble:
        return chance.choice(["exit 1", "exit 1", "sleep 60", "echo {}"])
    metrics: Row = {
        "loss": round(level - 1 + chance.gauss(0, 0.3), chance.choice([0, 6])),
        "solve_seconds": chance.choice([0, 1, 1, 1, 1]) * round(chance.uniform(0.001, LIMIT), 4),
        "conflicts": chance.choice([0, 0, 3, int(1000 * level)]),
        "accuracy": min(1, round(chance.uniform(0.5, 1.2), 2)),
        "won": chance.random() < 0.7,
    }
    if chance.random() < trouble:
        metrics["loss"] = chance.choice([None, "None", math.nan])
    return f"echo '{json.dumps(metrics)}'"


def run(program: str, sweep: Row) -> tuple[list[Row], str]:
    Path("sweep.yaml").write_text(json.dumps(sweep))
    subprocess.run(["rm", "-rf", "out"], check=True)
    ran = subprocess.run([program, "run", "sweep.yaml", "--out", "out"], capture_output=True, text=True, check=False)
    assert ran.returncode in (0, 1) and "panicked" not in ran.stderr and "error:" not in ran.stderr, ran.stderr
    printed = " ".join(ran.stdout.split())
    check_printed_intervals(printed + "".join(path.read_text() for path in Path("out/tables").glob("*.md")))
    export = subprocess.check_output([program, "export", "out", "--format", "jsonl"])
    return [json.loads(line) for line in export.splitlines()], printed


def check_program(program: str, chance: random.Random) -> None:
    methods, instances = ["m0", "m1", "m2", "m3"][: chance.randint(2, 4)], ["a", "b", "c", "d"][: chance.randint(1, 4)]
    seeds, trouble = chance.randint(1, 4), chance.choice([0, 0.05, 0.3])
    points = list(itertools.product(methods, instances))
    lines = [
        f"{method}-{instance}-{seed}) {outcome(chance, place / 3, trouble)};;"
        for place, (method, instance) in enumerate(points)
        for seed in range(seeds)
    ]
    Path("trial.sh").write_text("\n".join(["case $1 in", *lines, "esac"]))
    parameters: Row = {"method": methods, "instance": instances, "unused": chance.choice([[1], [1], [1, 2]])}
    missing = [
        {"method": method, "instance": own} for method, own in points[1:] if own != "a" and chance.random() < trouble
    ]
    goal, sign = chance.choice([("loss", 1), ("solve_seconds", 1), ("accuracy", -1), ("won", -1), ("conflicts", 1)])
    keys = ["method", "unused"][: len(parameters["unused"])]
    sweep = {
        "pipeline": "command",
        "command": ["sh", "trial.sh", "{method}-{instance}-{seed}", "{unused}"],
        "parameters": parameters,
        "seeds": seeds,
        "limits": {"time": LIMIT},
        "goal": {"minimize" if sign > 0 else "maximize": goal},
        "report": [
            {"type": "table", "title": "ranked", "rows": keys, "metrics": [goal]},
            {"type": "table", "title": "pooled", "rows": "method", "metrics": METRICS, "sort": "method"},
            {"type": "table", "title": "each", "rows": ["method", "instance"], "metrics": METRICS, "sort": "method"},
            {
                "type": "comparison",
                "title": "pairs",
                "rows": [],
                "baseline": {"method": "m0", "unused": 1},
                "metrics": METRICS,
            },
            {"type": "solvers", "rows": "method", "metrics": "solve_seconds"},
        ],
    } | ({"exclude": missing} if missing else {})
    rows, printed = run(program, sweep)
    study = Study(rows, ["instance"])
    check_averages(study, "pooled", ["method"], METRICS)
    check_averages(study, "each", ["method", "instance"], METRICS)
    check_comparison(study, keys, {"method": "m0", "unused": 1}, METRICS)
    check_solvers(study)
    check_best(study, program, keys, goal, sign, printed)


def check_searches(program: str, chance: random.Random) -> None:
    """`pruner: none` does not use K."""
    parameters = {"n": chance.sample(range(7, 13), 2), "m": 6, "pruner": ["none", "probing", "cglp"], "K": [2, 5]}
    report = [
        {"type": "table", "title": "pooled", "rows": ["pruner", "K"], "metrics": ["nodes", "solve_seconds"]},
        {"type": "comparison", "title": "pairs", "rows": [], "baseline": {"pruner": "none"}, "metrics": ["nodes"]},
    ]
    seeds = chance.sample(range(1000), chance.randint(1, 4))
    rows, _ = run(program, {"pipeline": "bnb", "seeds": seeds, "parameters": parameters, "report": report})
    study = Study(rows, ["n"], is_random=True)
    check_averages(study, "pooled", ["pruner", "K"], ["nodes", "solve_seconds"])
    check_comparison(study, ["pruner", "K"], {"pruner": "none"}, ["nodes"])


def main() -> None:
    program, first, count = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
    for seed in range(first, first + count):
        print(f"seed {seed}", flush=True)
        (check_searches if seed % 8 == 0 else check_program)(program, random.Random(seed))
    print(f"{sum(checked.values())} numbers agree: {dict(checked)}")


if __name__ == "__main__":
    main()
