"""A pruner for `pruner: command`. It has the oracle test some nodes, and lets their neighbours vote on the others."""

import json
import math
import sys
from collections import deque
from typing import Any

VOTERS = 5
sure = int(sys.argv[1])
labelled: deque[dict[str, Any]] = deque(maxlen=100)


def votes(node: dict[str, Any]) -> int:
    """How many of the nearest labelled nodes the oracle has closed."""
    nearest = sorted(labelled, key=lambda other: math.dist(other["features"], node["features"]))
    return sum(other["class"] for other in nearest[:VOTERS])


def decide(count: int, place: int) -> str:
    if len(labelled) < 30 or place % 16 == 15:
        return "test"
    # To close a node is a guess, and can lose the optimum.
    return "close" if count >= sure else "test" if count >= 2 else "keep"


# Each request is a line of JSON, and gets one line as its answer. Print all else to sys.stderr.
for line in sys.stdin:
    request = json.loads(line)
    answer: dict[str, Any] = {}
    if request["type"] == "decide":
        scores = [votes(node) for node in request["nodes"]]
        answer = {"decisions": [decide(count, place) for place, count in enumerate(scores)], "scores": scores}
    elif request["type"] == "learn":
        labelled.extend(request["nodes"])
    print(json.dumps(answer), flush=True)
