"""Runs Optuna's default sampler for several goals, on a problem that the caller evaluates.

Each search starts with a line of JSON. Then, for each trial, this prints the point and reads its goals.
At the end it prints the sampler's name.
"""

import json
import sys
from typing import Any

import optuna

optuna.logging.set_verbosity(optuna.logging.ERROR)
for line in sys.stdin:
    request = json.loads(line)
    directions = [optuna.study.StudyDirection.MINIMIZE] * request["goals"]
    default: Any = type(optuna.create_study(directions=directions).sampler)
    study = optuna.create_study(directions=directions, sampler=default(seed=request["seed"]))
    for _ in range(request["trials"]):
        trial = study.ask()
        point = [trial.suggest_float(f"x{index}", *request["range"]) for index in range(request["variables"])]
        print(json.dumps(point), flush=True)
        study.tell(trial, json.loads(input()))
    print(json.dumps(default.__name__), flush=True)
