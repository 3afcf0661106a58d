# Tables 1, 2, 12 and 14 on the authors' own files
# Cost: 17 core-minutes. The ten files are downloaded once.
# Each instance stands beside the paper's number for it. A seed changes only the training and test vectors.
name: authors-table-1
description: Five classifiers on the five 100 x 300 cones that the paper's authors published
pipeline: chm
seeds: 5
parameters:
  instance: paper:cone-*
  classifier: [rf, knn, lr, svm, nn]
limits: {time: 10m, memory: 4GiB}
time_per_trial: 0.2s
report:
  - type: table
    title: Over the five cones
    rows: classifier
    metrics: &accuracy [train_accuracy, test_accuracy]
    reference: &paper
      name: paper
      source: Rajabalizadeh and Davarnia, Tables 1 and 4 to 8.
      columns: [instance, classifier, train_accuracy, test_accuracy, train_fp, train_fn, test_fp, test_fn]
      rows: [
        ["paper:cone-1", rf, 0.99, 0.79, 0, 3, 50, 51], ["paper:cone-2", rf, 0.99, 0.75, 0, 8, 65, 59],
        ["paper:cone-3", rf, 0.99, 0.87, 0, 5, 19, 45], ["paper:cone-4", rf, 0.99, 0.83, 1, 1, 41, 41],
        ["paper:cone-5", rf, 0.99, 0.83, 0, 1, 27, 56], ["paper:cone-1", knn, 0.72, 0.62, 0, 435, 0, 186],
        ["paper:cone-2", knn, 0.73, 0.59, 0, 426, 7, 196], ["paper:cone-3", knn, 0.73, 0.58, 0, 428, 3, 207],
        ["paper:cone-4", knn, 0.72, 0.60, 0, 445, 1, 197], ["paper:cone-5", knn, 0.73, 0.61, 0, 419, 0, 193],
        ["paper:cone-1", lr, 0.90, 0.99, 149, 1, 0, 1], ["paper:cone-2", lr, 0.90, 0.99, 158, 0, 0, 1],
        ["paper:cone-3", lr, 0.89, 1, 165, 0, 0, 0], ["paper:cone-4", lr, 0.90, 1, 156, 1, 0, 0],
        ["paper:cone-5", lr, 0.90, 0.99, 152, 1, 0, 1], ["paper:cone-1", svm, 0.87, 1, 198, 0, 0, 0],
        ["paper:cone-2", svm, 0.87, 1, 200, 0, 0, 0], ["paper:cone-3", svm, 0.87, 1, 198, 0, 0, 0],
        ["paper:cone-4", svm, 0.87, 1, 200, 0, 0, 0], ["paper:cone-5", svm, 0.87, 1, 194, 0, 0, 0],
        ["paper:cone-1", nn, 0.93, 0.98, 104, 6, 0, 6], ["paper:cone-2", nn, 0.94, 0.99, 88, 2, 0, 5],
        ["paper:cone-3", nn, 0.94, 0.98, 88, 3, 0, 6], ["paper:cone-4", nn, 0.93, 0.98, 96, 9, 0, 8],
        ["paper:cone-5", nn, 0.93, 0.98, 92, 8, 0, 8]]
  - {type: table, title: Each cone, rows: [classifier, instance], metrics: *accuracy, reference: *paper}
  - {type: table, title: Errors, rows: classifier, metrics: [train_fp, train_fn, test_fp, test_fn], reference: *paper}
---
name: authors-table-2
description: The paper's pruners on the five 40 x 50 multi-knapsacks that its authors published (Tables 2 and 12)
pipeline: bnb
seeds: 3
parameters:
  instance: paper:knapsack-*
  # As in the authors' code.
  cutoff: 0
  objective_row: true
  inside_factor: 10
  # The exact searches check each other.
  verify: false
  pruner: [none, strong, cglp, greedy]
limits: {time: 10m, memory: 4GiB}
time_per_trial: 3s
report:
  - type: comparison
    title: Each program
    baseline: {pruner: none}
    metrics: [optimum_kept, nodes]
    columns: [optimum_kept, nodes, nodes (paper), nodes saved, nodes saved (paper)]
    reference: &paper
      name: paper
      source: Rajabalizadeh and Davarnia, Tables 2 and 12.
      columns: [instance, pruner, nodes, solve_seconds]
      rows: [
        ["paper:knapsack-1", none, 34473, 3142.60], ["paper:knapsack-1", cglp, 2383, 1103.69],
        ["paper:knapsack-1", greedy, 3109, 803.37], ["paper:knapsack-1", strong, 12755, 1351.06],
        ["paper:knapsack-2", none, 82417, 7496.14], ["paper:knapsack-2", cglp, 5625, 3548.07],
        ["paper:knapsack-2", greedy, 4677, 920.39], ["paper:knapsack-2", strong, 26373, 4122.8],
        ["paper:knapsack-3", none, 78965, 7167.15], ["paper:knapsack-3", cglp, 5225, 2197.50],
        ["paper:knapsack-3", greedy, 17587, 2090.72], ["paper:knapsack-3", strong, 25269, 2436.78],
        ["paper:knapsack-4", none, 124327, 11377.96], ["paper:knapsack-4", cglp, 5863, 2682.24],
        ["paper:knapsack-4", greedy, 14113, 1784.86], ["paper:knapsack-4", strong, 36055, 3754.41],
        ["paper:knapsack-5", none, 126209, 11700.49], ["paper:knapsack-5", cglp, 6197, 3120.76],
        ["paper:knapsack-5", greedy, 6821, 1126.00], ["paper:knapsack-5", strong, 37863, 3393.05]]
  - {type: comparison, title: Nodes over the five programs, baseline: {pruner: none}, rows: [], metrics: [optimum_kept, nodes], reference: *paper}
  - {type: comparison, title: Time over the five programs, baseline: {pruner: none}, rows: [], metrics: solve_seconds, reference: *paper}
---
name: authors-table-14
description: Rank 1 and rank 2 at K = L = 10, with the paper's threshold of 0.6 and with others
pipeline: bnb
seeds: 3
parameters:
  instance: paper:knapsack-*
  cutoff: 0
  objective_row: true
  inside_factor: 10
  verify: false
  pruner: [none, greedy]
  K: 10
  L: 10
  rank: [1, 2]
  threshold: {from: 0.56, to: 0.92, step: 0.02}
limits: {time: 10m, memory: 4GiB}
time_per_trial: 0.5s
report:
  - type: comparison
    title: At the paper's threshold
    baseline: {pruner: none}
    metrics: [optimum_kept, nodes]
    columns: &beside [optimum_kept, nodes, nodes (paper), nodes saved, nodes saved (paper)]
    where: {threshold: [0.6, null]}
    reference: &paper
      name: paper
      source: Rajabalizadeh and Davarnia, Table 14. It states a threshold of 0.6 and C = 0.06.
      columns: [instance, pruner, rank, nodes]
      rows: [
        ["paper:knapsack-1", none, null, 34473], ["paper:knapsack-1", greedy, 1, 26651], ["paper:knapsack-1", greedy, 2, 22967],
        ["paper:knapsack-2", none, null, 82417], ["paper:knapsack-2", greedy, 1, 76177], ["paper:knapsack-2", greedy, 2, 54347],
        ["paper:knapsack-3", none, null, 78965], ["paper:knapsack-3", greedy, 1, 78717], ["paper:knapsack-3", greedy, 2, 69523],
        ["paper:knapsack-4", none, null, 124327], ["paper:knapsack-4", greedy, 1, 117233], ["paper:knapsack-4", greedy, 2, 101065],
        ["paper:knapsack-5", none, null, 126209], ["paper:knapsack-5", greedy, 1, 98121], ["paper:knapsack-5", greedy, 2, 61539]]
  - {type: lines, title: Nodes by threshold, x: threshold, y: nodes, color: rank, panels: [], log: [], where: {pruner: greedy}, reference: *paper}
  - {type: table, title: Each threshold, rows: [rank, threshold], metrics: [optimum_kept, nodes], where: {pruner: greedy}, reference: *paper}
  - {type: comparison, title: Rank 1 near its best fit, baseline: {pruner: none}, metrics: [optimum_kept, nodes], columns: *beside, where: {rank: [1, null], threshold: [0.68, 0.7, 0.72, null]}, reference: *paper}
  - {type: comparison, title: Rank 2 near its best fit, baseline: {pruner: none}, metrics: [optimum_kept, nodes], columns: *beside, where: {rank: [2, null], threshold: [0.86, 0.88, 0.9, null]}, reference: *paper}
---
name: authors-c
description: Whether another C, alone or with another threshold, gives Table 14 at both ranks
pipeline: bnb
parameters:
  instance: paper:knapsack-*
  cutoff: 0
  objective_row: true
  inside_factor: 10
  verify: false
  pruner: greedy
  K: 10
  L: 10
  rank: [1, 2]
cases:
  - {pruner: none}
  - {C: [0.001, 0.002, 0.004, 0.008, 0.015, 0.03, 0.06, 0.12, 0.25, 0.5, 1, 4]}
  - {C: [0.004, 0.015, 0.25, 1, 4], threshold: [0.52, 0.55, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.93, 0.96, 0.98, 0.99, 0.997]}
limits: {time: 10m, memory: 4GiB}
time_per_trial: 0.7s
report:
  - type: table
    title: Each C at the paper's threshold
    rows: [C, rank]
    metrics: [optimum_kept, nodes]
    where: {threshold: 0.6}
    reference: &paper
      name: paper
      source: Rajabalizadeh and Davarnia, Table 14. It states a threshold of 0.6 and C = 0.06.
      columns: [instance, pruner, rank, nodes]
      rows: [
        ["paper:knapsack-1", none, null, 34473], ["paper:knapsack-1", greedy, 1, 26651], ["paper:knapsack-1", greedy, 2, 22967],
        ["paper:knapsack-2", none, null, 82417], ["paper:knapsack-2", greedy, 1, 76177], ["paper:knapsack-2", greedy, 2, 54347],
        ["paper:knapsack-3", none, null, 78965], ["paper:knapsack-3", greedy, 1, 78717], ["paper:knapsack-3", greedy, 2, 69523],
        ["paper:knapsack-4", none, null, 124327], ["paper:knapsack-4", greedy, 1, 117233], ["paper:knapsack-4", greedy, 2, 101065],
        ["paper:knapsack-5", none, null, 126209], ["paper:knapsack-5", greedy, 1, 98121], ["paper:knapsack-5", greedy, 2, 61539]]
  - {type: lines, title: Nodes by C, x: C, y: nodes, color: rank, panels: [], log: x, where: {threshold: 0.6}, reference: *paper}
  - {type: lines, title: Nodes by threshold for each C, x: threshold, y: nodes, color: rank, panels: C, log: [], where: {C: [0.004, 0.015, 0.25, 1, 4]}, reference: *paper}
