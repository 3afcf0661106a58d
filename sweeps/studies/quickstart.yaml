# A first look: a small epsilon sweep and a small comparison of pruners.
# Cost: a few seconds.
name: quickstart-epsilon
description: How the step from the cone's boundary changes what logistic regression learns
pipeline: chm
seeds: 3
parameters:
  m: 100
  n: 300
  epsilon: [0.0001, 0.001, 0.002, 0.005]
---
name: quickstart-pruners
description: How much of the search tree each pruner saves on small multi-knapsacks
pipeline: bnb
seeds: 3
parameters:
  n: 16
  m: 30
  pruner: [none, strong, probing, cglp, greedy, conservative]
limits: {time: 1m}
