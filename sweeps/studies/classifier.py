"""A classifier for `classifier: command`: extremely randomised trees, from scikit-learn."""

import json
import sys
from typing import Any

import numpy as np
from sklearn.ensemble import ExtraTreesClassifier

leaves = int(sys.argv[1])
models: dict[int, Any] = {}
seed = 0

# Each request is a line of JSON, and gets one line as its answer. Print all else to sys.stderr.
for line in sys.stdin:
    request = json.loads(line)
    answer = {}
    if request["type"] == "start":
        seed = request["seed"]
    elif request["type"] in ("train", "score"):
        vectors = np.fromfile(request["vectors"], "<f8").reshape(request["rows"], request["columns"])
        if request["type"] == "train":
            model = ExtraTreesClassifier(max_leaf_nodes=leaves, random_state=seed)
            models[request["model"]] = model.fit(vectors, request["classes"], request["weights"])
        else:
            # A score above 0 means class 1.
            answer["scores"] = (models[request["model"]].predict_proba(vectors)[:, 1] - 0.5).tolist()
    print(json.dumps(answer), flush=True)
