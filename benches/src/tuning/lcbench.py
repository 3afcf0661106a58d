"""Learning curves from YAHPO Gym's surrogate of LCBench, and Optuna's search on them.

The argument is the surrogate's folder. Each line of JSON names a task, and gets one line back. With a
`setting`, that is its 52 accuracies. With a `pruner`, it is the last accuracy of each trial that Optuna
ran to its end, after the epochs that were spent by then.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime
import optuna

EPOCHS = 52
INPUTS = ["batch_size", "learning_rate", "momentum", "weight_decay", "num_layers", "max_units", "max_dropout"]
VALIDATION_ACCURACY = 1
PRUNERS = {
    "median": optuna.pruners.MedianPruner,
    "halving": optuna.pruners.SuccessiveHalvingPruner,
    "hyperband": optuna.pruners.HyperbandPruner,
}

options = onnxruntime.SessionOptions()
options.intra_op_num_threads = 1
options.log_severity_level = 3
surrogate = onnxruntime.InferenceSession(str(Path(sys.argv[1]) / "model.onnx"), options)


def curve(task: int, setting: dict[str, float]) -> list[float]:
    rows = [[epoch, *(setting[name] for name in INPUTS)] for epoch in range(1, EPOCHS + 1)]
    inputs = {"x_cont": np.array(rows, dtype=np.float32), "x_cat": np.full((EPOCHS, 1), task, dtype=np.int32)}
    return [float(row[VALIDATION_ACCURACY]) for row in surrogate.run(None, inputs)[0]]


def suggest(trial: optuna.Trial) -> dict[str, float]:
    return {
        "batch_size": trial.suggest_int("batch_size", 16, 512, log=True),
        "learning_rate": trial.suggest_float("learning_rate", 1e-4, 0.1, log=True),
        "momentum": trial.suggest_float("momentum", 0.1, 0.99),
        "weight_decay": trial.suggest_float("weight_decay", 1e-5, 0.1),
        "num_layers": trial.suggest_int("num_layers", 1, 5),
        "max_units": trial.suggest_int("max_units", 64, 1024, log=True),
        "max_dropout": trial.suggest_float("max_dropout", 0, 1),
    }


def search(request: dict[str, Any]) -> list[tuple[int, float]]:
    sampler = optuna.samplers.TPESampler(seed=request["seed"])
    # Hyperband assigns trials to its brackets by the study's name.
    name, pruner = str(request["seed"]), PRUNERS[request["pruner"]]()
    study = optuna.create_study(study_name=name, direction="maximize", sampler=sampler, pruner=pruner)
    spent, finished = 0, []
    while spent < request["epochs"]:
        trial = study.ask()
        for epoch, accuracy in enumerate(curve(request["task"], suggest(trial)), start=1):
            spent += 1
            trial.report(accuracy, epoch)
            if epoch == EPOCHS:
                study.tell(trial, accuracy)
                finished.append((spent, accuracy))
            elif trial.should_prune():
                study.tell(trial, state=optuna.trial.TrialState.PRUNED)
                break
    return finished


optuna.logging.set_verbosity(optuna.logging.ERROR)
for line in sys.stdin:
    asked = json.loads(line)
    print(json.dumps(search(asked) if "pruner" in asked else curve(asked["task"], asked["setting"])), flush=True)
