"""Runs Optuna's TPE with its defaults, on a function that the caller evaluates.

Each search starts with a line of JSON: its seed, trials and parameters. Then, for each trial, this prints
the point and reads its value. At the end it prints the seconds that Optuna took.
"""

import json
import sys
import time
from typing import Any

import optuna


def suggest(trial: optuna.Trial, name: str, kind: str, low: float, high: float) -> float:
    if kind == "category":
        return float(trial.suggest_categorical(name, list(range(int(high) + 1))))
    if kind == "integer":
        return float(trial.suggest_int(name, int(low), int(high)))
    return float(trial.suggest_float(name, low, high, log=kind == "log"))


def search(request: dict[str, Any]) -> float:
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=request["seed"]))
    seconds = 0.0
    for _ in range(request["trials"]):
        started = time.perf_counter()
        trial = study.ask()
        point = [suggest(trial, f"x{index}", *parameter) for index, parameter in enumerate(request["parameters"])]
        seconds += time.perf_counter() - started
        print(json.dumps(point), flush=True)
        study.tell(trial, float(input()))
    return seconds


optuna.logging.set_verbosity(optuna.logging.ERROR)
for line in sys.stdin:
    print(search(json.loads(line)), flush=True)
