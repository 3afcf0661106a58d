# The search trees on fresh programs (Tables 2, 3, 9, 12 and 13)
# Cost: 31 core-minutes. Six programs are downloaded once.
# `inside_factor: 1` follows the paper's text, and 10 its authors' code. `random` is our control.
name: table-2
description: The pruners on multi-knapsacks with nonnegative right-hand sides, whose plain trees are of the paper's order
pipeline: bnb
parameters:
  rhs: nonnegative
  # The origin is feasible, so the optimum is at least 0.
  cutoff: 0
  objective_row: true
  # The exact searches check each other.
  verify: false
  pruner: [none, strong, probing, cglp, greedy, learned]
  classifier: [lr, random]
  inside_factor: [1, 10]
  chance: [0.1, 0.5]
# For each size, the first five draws of `table-2-draws` whose plain trees have 34,000 to 1,100,000 nodes.
cases:
  - {largest_rhs: 100, n: 40, m: 50, seeds: [143, 157, 222, 239, 337]}
  - {largest_rhs: 100, n: 45, m: 55, seeds: [115, 135, 157, 164, 230]}
  - {largest_rhs: 100, n: 45, m: 60, seeds: [386]}
  - {largest_rhs: 100, n: 50, m: 60, seeds: [115, 116, 135, 148, 151]}
  - {largest_rhs: 200, n: 40, m: 50, seeds: [101, 111, 115, 116, 117]}
  - {largest_rhs: 200, n: 45, m: 55, seeds: [100, 101, 105, 106, 109]}
  - {largest_rhs: 200, n: 45, m: 60, seeds: [109, 111, 112, 115, 117]}
  - {largest_rhs: 200, n: 50, m: 60, seeds: [100, 103, 110, 111, 117]}
limits: {time: 10m, memory: 4GiB}
time_per_trial: 3.6s
report:
  - type: comparison
    title: All sizes
    baseline: {pruner: none}
    rows: largest_rhs
    metrics: [optimum_kept, nodes, solve_seconds]
  - type: comparison
    title: Beside the paper
    baseline: {pruner: none}
    metrics: [optimum_kept, nodes]
    where: {largest_rhs: 200, pruner: [none, strong, cglp, greedy], classifier: [lr, null], inside_factor: [10, null]}
    reference:
      name: paper
      source: Rajabalizadeh and Davarnia, Tables 2 and 12, without the 3 instances that not every method finished. Its instances are not ours, and its first count for `strong` at 50 x 60 looks misprinted.
      columns: [n, m, pruner, nodes, solve_seconds]
      rows: [
        [40, 50, none, 34473, 3142.6], [40, 50, cglp, 2383, 1103.69], [40, 50, greedy, 3109, 803.37],
        [40, 50, none, 82417, 7496.14], [40, 50, cglp, 5625, 3548.07], [40, 50, greedy, 4677, 920.39],
        [40, 50, none, 78965, 7167.15], [40, 50, cglp, 5225, 2197.5], [40, 50, greedy, 17587, 2090.72],
        [40, 50, none, 124327, 11377.96], [40, 50, cglp, 5863, 2682.24], [40, 50, greedy, 14113, 1784.86],
        [40, 50, none, 126209, 11700.49], [40, 50, cglp, 6197, 3120.76], [40, 50, greedy, 6821, 1126],
        [45, 55, none, 1050459, 119705.93], [45, 55, cglp, 63677, 31929.71], [45, 55, greedy, 161395, 16446.59],
        [45, 55, none, 57621, 5449.79], [45, 55, cglp, 3519, 2116.51], [45, 55, greedy, 5907, 1613],
        [45, 55, none, 94281, 8424.51], [45, 55, cglp, 4693, 2965.73], [45, 55, greedy, 5171, 1513.17],
        [45, 55, none, 450175, 44544.77], [45, 55, cglp, 22645, 13808.84], [45, 55, greedy, 31817, 3994.38],
        [45, 55, none, 630449, 65030.67], [45, 55, cglp, 44875, 26270.06], [45, 55, greedy, 252237, 25428],
        [45, 60, none, 989029, 116212.23], [45, 60, cglp, 54721, 35255.78], [45, 60, greedy, 180123, 18588.75],
        [45, 60, none, 257217, 25121.01], [45, 60, cglp, 17321, 9948.3], [45, 60, greedy, 83747, 8792.25],
        [45, 60, none, 249869, 23936.52], [45, 60, cglp, 14063, 7917.2], [45, 60, greedy, 35897, 4355.84],
        [45, 60, none, 320967, 31300.88], [45, 60, cglp, 17925, 12102.74], [45, 60, greedy, 56093, 6487.29],
        [50, 60, none, 329277, 31947.91], [50, 60, cglp, 12393, 11852.7], [50, 60, greedy, 12365, 3025.14],
        [50, 60, none, 531833, 54939.26], [50, 60, cglp, 22885, 20104.97], [50, 60, greedy, 76523, 9224.31],
        [50, 60, none, 174357, 16540.17], [50, 60, cglp, 8533, 7478.74], [50, 60, greedy, 23853, 4164.15],
        [40, 50, strong, 12755, 1351.06], [40, 50, strong, 26373, 4122.8], [40, 50, strong, 25269, 2436.78],
        [40, 50, strong, 36055, 3754.41], [40, 50, strong, 37863, 3393.05], [45, 55, strong, 189083, 49079.07],
        [45, 55, strong, 17863, 2288.58], [45, 55, strong, 26399, 3875.14], [45, 55, strong, 112543, 18708.34],
        [45, 55, strong, 176525, 27962.9], [45, 60, strong, 326379, 48809.14], [45, 60, strong, 56587, 11304.45],
        [45, 60, strong, 59969, 9335.4], [45, 60, strong, 80241, 13772.13], [50, 60, strong, 8945, 14696.62],
        [50, 60, strong, 106367, 21975.36], [50, 60, strong, 41845, 9262.45]]
  - {type: comparison, title: Each size, baseline: {pruner: none}, metrics: [optimum_kept, nodes, solve_seconds]}
  - {type: profile, metrics: solve_seconds, panels: [], where: {pruner: [none, strong, probing, cglp, learned]}}
---
name: table-2-draws
description: The plain trees of the draws that those programs are chosen from
pipeline: bnb
parameters: {rhs: nonnegative, cutoff: 0, node_limit: 1100000, verify: false}
cases:
  - {largest_rhs: 100, n: 40, m: 50, seeds: 500}
  - {largest_rhs: 100, n: 45, m: [55, 60], seeds: 500}
  - {largest_rhs: 100, n: 50, m: 60, seeds: 500}
  - {largest_rhs: 200, n: 40, m: 50, seeds: 130}
  - {largest_rhs: 200, n: 45, m: [55, 60], seeds: 130}
  - {largest_rhs: 200, n: 50, m: 60, seeds: 130}
# The defaults of `learned` were tuned on seeds 0 to 99.
exclude: [{seed: {from: 0, to: 99}}]
time_per_trial: 0.16s
report:
  - {type: table, title: Plain trees, rows: [largest_rhs, n, m], metrics: nodes}
  - {type: scatter, title: Each draw, x: objective, y: nodes, color: n, panels: largest_rhs, log: y}
---
name: table-2-planted
description: The paper's classifier on planted multi-knapsacks, whose solutions are not near the origin
pipeline: bnb
seeds: [100, 101, 102, 103, 104, 105, 106, 107, 108, 109]
parameters: {n: 40, m: 50, objective_row: true, verify: false}
cases:
  - {pruner: [none, greedy], inside_factor: [1, 10]}
  - {pruner: ranked, classifier: [lr, random], inside_factor: 10, K: 10, L: 10, audit: true}
limits: {time: 10m, memory: 4GiB}
time_per_trial: 7s
report:
  - {type: table, title: Greedy, rows: [pruner, inside_factor], metrics: [outcome, optimum_kept, nodes], where: {pruner: [none, greedy]}}
  - {type: sensitivity, title: Against chance, baseline: {classifier: random}, metrics: [nodes, auc], where: {pruner: ranked}}
---
name: table-9
description: The guesses of greedy in each layer, against the CGLP's answers
pipeline: bnb
seeds: [101, 111, 115, 116, 117]
parameters:
  n: 40
  m: 50
  rhs: nonnegative
  largest_rhs: 200
  cutoff: 0
  objective_row: true
  verify: false
  pruner: greedy
  inside_factor: 10
  audit: true
limits: {time: 10m, memory: 4GiB}
time_per_trial: 2s
report:
  - {type: table, title: Whole searches, rows: seed, metrics: [nodes, tn, fp, fn, tp, auc]}
  - type: layers
    title: By layer
    y: [accuracy, fp, fn]
    reference:
      name: paper
      source: Rajabalizadeh and Davarnia, Table 9; one search.
      columns: [depth, train_seconds, fp, fn, accuracy]
      rows: [
        [1, 20.83, 0, 0, 1], [2, 20.42, 0, 0, 1], [3, 19.42, 0, 0, 1], [4, 18.19, 0, 0, 1],
        [5, 17.75, 0, 0, 1], [6, 16.72, 0, 0, 1], [7, 15.54, 1, 0, 0.93], [8, 15.1, 1, 1, 0.89],
        [9, 13.53, 0, 1, 0.95], [10, 12.76, 0, 2, 0.92], [11, 12.53, 0, 3, 0.92], [12, 11.63, 2, 3, 0.88],
        [13, 10.7, 0, 4, 0.91], [14, 10.44, 0, 4, 0.91], [15, 9.64, 2, 5, 0.85], [16, 8.67, 0, 9, 0.83],
        [17, 8.09, 1, 14, 0.8], [18, 7.34, 0, 23, 0.71], [19, 6.65, 0, 24, 0.69], [20, 5.99, 1, 47, 0.52],
        [21, 5.45, 0, 31, 0.62], [22, 4.58, 0, 33, 0.67], [23, 3.4, 0, 54, 0.6], [24, 2.97, 0, 62, 0.44],
        [25, 2.58, 0, 51, 0.55], [26, 2.27, 1, 46, 0.57], [27, 1.93, 0, 42, 0.56], [28, 1.65, 0, 54, 0.44],
        [29, 1.4, 0, 56, 0.29], [30, 1.15, 0, 35, 0.54], [31, 0.95, 0, 29, 0.55], [32, 0.8, 0, 22, 0.6],
        [33, 0.61, 0, 15, 0.53], [34, 0.4, 0, 9, 0.65], [35, 0.33, 0, 8, 0.47], [36, 0.18, 0, 2, 0.67],
        [37, 0.1, 0, 1, 0.8], [38, 0.04, 0, 0, 1]]
---
name: table-3
description: The same pruners on six MIPLIB programs
pipeline: bnb
parameters:
  instance: ["miplib:p0033", "miplib:pipex", "miplib:sentoy", "miplib:stein27", "miplib:enigma", "miplib:lseu"]
  # The paper mentions no cutoff, but its trees are out of reach without one.
  cutoff: optimum
  objective_row: true
  pruner: [none, strong, probing, cglp, greedy, learned]
  inside_factor: [1, 10]
limits: {time: 10m, memory: 4GiB}
time_per_trial: 2s
report:
  - type: comparison
    title: Beside the paper
    baseline: {pruner: none}
    metrics: [optimum_kept, nodes]
    where: {pruner: [none, strong, cglp, greedy], inside_factor: [10, null]}
    reference:
      name: paper
      source: Rajabalizadeh and Davarnia, Tables 3 and 13.
      columns: [instance, pruner, nodes, solve_seconds]
      rows: [
        ["miplib:p0033", none, 32117, 2961.55], ["miplib:p0033", cglp, 385, 283.14],
        ["miplib:p0033", greedy, 1927, 205.16], ["miplib:pipex", none, 1057, 1933.48],
        ["miplib:pipex", cglp, 623, 1484.1], ["miplib:pipex", greedy, 687, 947.2], ["miplib:sentoy", none, 703, 391.12],
        ["miplib:sentoy", cglp, 271, 187.27], ["miplib:sentoy", greedy, 275, 207.93],
        ["miplib:stein27", none, 6099, 2474.1], ["miplib:stein27", cglp, 4823, 2115.07],
        ["miplib:stein27", greedy, 5245, 1583.46], ["miplib:enigma", none, 98545, 7413.51],
        ["miplib:enigma", cglp, 21679, 2669.5], ["miplib:enigma", greedy, 39417, 1260.7],
        ["miplib:lseu", none, 219597, 4138.8], ["miplib:lseu", cglp, 186963, 3724.2],
        ["miplib:lseu", greedy, 191363, 2627.64], ["miplib:p0033", strong, 5139, 887.3],
        ["miplib:pipex", strong, 707, 1527.07], ["miplib:sentoy", strong, 365, 218.96],
        ["miplib:stein27", strong, 4819, 1927.38], ["miplib:enigma", strong, 55185, 3632.37],
        ["miplib:lseu", strong, 193245, 3806.96]]
  - {type: comparison, title: All programs, baseline: {pruner: none}, rows: [], metrics: [optimum_kept, nodes, solve_seconds]}
  - {type: comparison, title: Each program, baseline: {pruner: none}, metrics: [optimum_kept, nodes, solve_seconds]}
