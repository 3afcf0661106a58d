# Epsilon, redundancy, training size, rank, K and L together
# Cost: 28 core-minutes.
# `ranked` is our way to measure the paper's classifier: it picks half of each layer for the CGLP, so every search is exact.
name: five-parameters
description: What each of the paper's parameters does to the tree of an exact search, beside random scores
pipeline: bnb
seeds: [100, 101, 102, 103, 104, 105, 106, 107, 108, 109]
parameters:
  n: 30
  m: 35
  # As in the programs and the code that the paper's authors published.
  rhs: nonnegative
  largest_rhs: 200
  cutoff: 0
  objective_row: true
  inside_factor: 10
  pruner: [none, cglp, ranked]
  classifier: [lr, random]
  audit: true
  epsilon: [0.0001, 0.001, 0.01]
  redundancy: [0, 0.5]
  training_size: [2, 8]
  rank: [1, 2]
  K: [8, 16]
  L: [3, 6]
limits: {time: 10m, memory: 4GiB}
time_per_trial: 1.2s
report:
  - type: sensitivity
    title: One parameter at a time
    baseline: {epsilon: 0.001, redundancy: 0, training_size: 2, rank: 1, K: 8, L: 3}
    metrics: [nodes, auc]
    where: {classifier: lr}
  - {type: sensitivity, title: The classifier against chance, baseline: {classifier: random}, rows: K, metrics: [nodes, auc]}
  - type: sensitivity
    title: The same for each training set
    baseline: {classifier: random}
    rows: [epsilon, redundancy, training_size]
    metrics: [nodes, auc]
  - {type: sensitivity, title: The CGLP and the control, baseline: {rank: 1, K: 8, L: 3}, rows: pruner, metrics: nodes, where: {classifier: [random, null]}}
  - {type: effects, title: What matters, baseline: {pruner: none}, metrics: nodes, where: {pruner: [none, ranked], classifier: [lr, null]}}
  - {type: layers, title: How well the scores rank each layer, y: auc, color: classifier, where: {pruner: ranked, rank: 1, K: 16, L: 6}}
  - {type: lines, title: Against plain search, x: K, y: nodes, color: [pruner, classifier], panels: [rank, L], baseline: {pruner: none}}
---
name: five-parameters-greedy
description: What the training set does to the paper's greedy, whose threshold makes the level of the scores matter too
pipeline: bnb
# The 40 x 50 programs of the study `table-2`.
seeds: [101, 111, 115, 116, 117]
parameters:
  n: 40
  m: 50
  rhs: nonnegative
  largest_rhs: 200
  cutoff: 0
  objective_row: true
  inside_factor: 10
  verify: false
  pruner: greedy
cases:
  - {pruner: none}
  - {epsilon: [0.0001, 0.001, 0.01]}
  - {redundancy: 0.5}
  - {training_size: [2, 8]}
limits: {time: 10m, memory: 4GiB}
time_per_trial: 8s
report:
  - type: comparison
    title: Against plain search
    baseline: {pruner: none}
    metrics: [optimum_kept, nodes]
    reference:
      name: paper
      source: Rajabalizadeh and Davarnia, Table 2. Its instances are not ours.
      columns: [pruner, epsilon, redundancy, training_size, nodes]
      rows: [
        [none, null, null, null, 34473], [none, null, null, null, 82417], [none, null, null, null, 78965],
        [none, null, null, null, 124327], [none, null, null, null, 126209],
        [greedy, 0.001, 0, 4, 3109], [greedy, 0.001, 0, 4, 4677], [greedy, 0.001, 0, 4, 17587],
        [greedy, 0.001, 0, 4, 14113], [greedy, 0.001, 0, 4, 6821]]
  - {type: sensitivity, title: One parameter at a time, baseline: {epsilon: 0.001, redundancy: 0, training_size: 4}, metrics: [nodes, optimum_kept]}
