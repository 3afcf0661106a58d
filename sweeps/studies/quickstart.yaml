# A first look: a small epsilon sweep, and two small comparisons of pruners.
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
---
name: quickstart-learned
description: Pruners that learn from the search's own nodes, beside the paper's learned pruner and their own oracle
pipeline: bnb
seeds: 3
parameters:
  n: 40
  m: 50
  pruner: [none, greedy, learned, guided, probing]
  # HiGHS would take longer than all these searches, and the plain one gives the optimum too.
  verify: false
limits: {time: 1m}
report:
  - {type: comparison, baseline: {pruner: none}, metrics: [nodes, solve_seconds]}
  - {type: table, title: Answers, rows: [seed, pruner], metrics: [outcome, objective, nodes, guessed, solve_seconds]}
  - {type: layers, y: nodes, log: y, where: {pruner: [none, learned, guided, probing]}}
