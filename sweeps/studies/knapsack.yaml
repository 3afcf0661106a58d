# Eight pruners on planted multi-knapsacks
# Cost: 19 core-minutes.
description: Nodes and time that each pruner saves on random multi-knapsacks
pipeline: bnb
seeds: 5
parameters:
  pruner: [none, cglp, greedy, conservative, ranked, learned, guided, probing]
cases:
  - {n: 40, m: 50}
  - {n: 45, m: [55, 60]}
  - {n: 50, m: 60}
limits: {time: 10m, memory: 4GiB}
report:
  - type: comparison
    title: Nodes
    baseline: {pruner: none}
    metrics: nodes
    reference: &paper
      name: paper
      source: Rajabalizadeh and Davarnia, section 4.2, without the 3 instances that not every method finished. Its instances are not ours.
      columns: [n, m, pruner, rank, K, L, nodes, solve_seconds]
      rows: [
        [40, 50, none, null, null, null, 34473, 3142.6], [40, 50, cglp, 1, null, null, 2383, 1103.69],
        [40, 50, greedy, 1, null, null, 3109, 803.37], [40, 50, none, null, null, null, 82417, 7496.14],
        [40, 50, cglp, 1, null, null, 5625, 3548.07], [40, 50, greedy, 1, null, null, 4677, 920.39],
        [40, 50, none, null, null, null, 78965, 7167.15], [40, 50, cglp, 1, null, null, 5225, 2197.5],
        [40, 50, greedy, 1, null, null, 17587, 2090.72], [40, 50, none, null, null, null, 124327, 11377.96],
        [40, 50, cglp, 1, null, null, 5863, 2682.24], [40, 50, greedy, 1, null, null, 14113, 1784.86],
        [40, 50, none, null, null, null, 126209, 11700.49], [40, 50, cglp, 1, null, null, 6197, 3120.76],
        [40, 50, greedy, 1, null, null, 6821, 1126], [45, 55, none, null, null, null, 1050459, 119705.93],
        [45, 55, cglp, 1, null, null, 63677, 31929.71], [45, 55, greedy, 1, null, null, 161395, 16446.59],
        [45, 55, none, null, null, null, 57621, 5449.79], [45, 55, cglp, 1, null, null, 3519, 2116.51],
        [45, 55, greedy, 1, null, null, 5907, 1613], [45, 55, none, null, null, null, 94281, 8424.51],
        [45, 55, cglp, 1, null, null, 4693, 2965.73], [45, 55, greedy, 1, null, null, 5171, 1513.17],
        [45, 55, none, null, null, null, 450175, 44544.77], [45, 55, cglp, 1, null, null, 22645, 13808.84],
        [45, 55, greedy, 1, null, null, 31817, 3994.38], [45, 55, none, null, null, null, 630449, 65030.67],
        [45, 55, cglp, 1, null, null, 44875, 26270.06], [45, 55, greedy, 1, null, null, 252237, 25428],
        [45, 60, none, null, null, null, 989029, 116212.23], [45, 60, cglp, 1, null, null, 54721, 35255.78],
        [45, 60, greedy, 1, null, null, 180123, 18588.75], [45, 60, none, null, null, null, 257217, 25121.01],
        [45, 60, cglp, 1, null, null, 17321, 9948.3], [45, 60, greedy, 1, null, null, 83747, 8792.25],
        [45, 60, none, null, null, null, 249869, 23936.52], [45, 60, cglp, 1, null, null, 14063, 7917.2],
        [45, 60, greedy, 1, null, null, 35897, 4355.84], [45, 60, none, null, null, null, 320967, 31300.88],
        [45, 60, cglp, 1, null, null, 17925, 12102.74], [45, 60, greedy, 1, null, null, 56093, 6487.29],
        [50, 60, none, null, null, null, 329277, 31947.91], [50, 60, cglp, 1, null, null, 12393, 11852.7],
        [50, 60, greedy, 1, null, null, 12365, 3025.14], [50, 60, none, null, null, null, 531833, 54939.26],
        [50, 60, cglp, 1, null, null, 22885, 20104.97], [50, 60, greedy, 1, null, null, 76523, 9224.31],
        [50, 60, none, null, null, null, 174357, 16540.17], [50, 60, cglp, 1, null, null, 8533, 7478.74],
        [50, 60, greedy, 1, null, null, 23853, 4164.15]]
  - {type: comparison, title: Time, baseline: {pruner: none}, metrics: solve_seconds, reference: *paper}
  - {type: lines, title: Nodes and time by pruner, x: pruner, y: [nodes, solve_seconds]}
  - {type: profile, metrics: [nodes, solve_seconds]}
  - {type: table, title: Answers, metrics: [outcome, objective, reference_objective, pruned, guessed, reopened, train_seconds]}
