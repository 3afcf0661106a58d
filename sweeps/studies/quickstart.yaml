# Which of the paper's parameters shrink a search tree?
# Cost: 12 core-seconds.
description: What epsilon, redundancy, training size, rank, K and L each do to an exact search
pipeline: bnb
seeds: 8
parameters:
  # Random 0-1 programs with 22 variables and 28 rows.
  n: 22
  m: 28
  # The paper's classifier picks half of each layer's nodes, and the CGLP closes those that it can.
  pruner: ranked
  K: 8    # the layers that are pruned
  L: 4    # the variables that are multipliers
  verify: false
# The first case is the baseline. Each of the others changes one parameter.
cases:
  - {epsilon: 0.001, redundancy: 0, training_size: 4, rank: 1}
  - {epsilon: 0.01}
  - {redundancy: 0.5}
  - {training_size: 8}
  - {rank: 2}
  - {K: 16}
  - {L: 8}
report:
  - type: sensitivity
    baseline: {epsilon: 0.001, redundancy: 0, training_size: 4, rank: 1, K: 8, L: 4}
    metrics: nodes
    labels: {K: K (layers pruned), L: L (multipliers)}
