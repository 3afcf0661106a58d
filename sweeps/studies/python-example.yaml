# A small Python script of your own
# Cost: 2 core-seconds.
description: The loss of gradient descent by its rate and momentum
pipeline: command
command: [python3, fit_line.py, --rate, "{rate}", --momentum, "{momentum}", --seed, "{seed}"]
inputs: [fit_line.py]
seeds: 3
parameters:
  rate: {from: 0.001, to: 0.1, points: 5, log: true}
  momentum: [0, 0.5, 0.9]
limits: {time: 1m}
