# K and L for five pruners, at rank 1
# Cost: 1.2 core-hours.
description: Nodes and time against the number of pruned layers and of multipliers
pipeline: bnb
seeds: 5
parameters:
  pruner: [none, cglp, greedy, ranked, learned, guided]
  K: [5, 10, 20, all]
  L: [5, 10, 20, all]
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
      source: Rajabalizadeh and Davarnia, section 4.2 and Appendix D, without the 3 instances that not every method finished. Its instances are not ours.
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
        [50, 60, greedy, 1, null, null, 23853, 4164.15], [40, 50, greedy, 1, 10, 10, 26651, 2453.62],
        [40, 50, greedy, 1, 10, 10, 76177, 7051.42], [40, 50, greedy, 1, 10, 10, 78717, 7258.27],
        [40, 50, greedy, 1, 10, 10, 117233, 10832.11], [40, 50, greedy, 1, 10, 10, 98121, 9072.97],
        [45, 55, greedy, 1, 10, 10, 1035775, 116557.46], [45, 55, greedy, 1, 10, 10, 53507, 4265.75],
        [45, 55, greedy, 1, 10, 10, 62925, 5876.83], [45, 55, greedy, 1, 10, 10, 398539, 39966.08],
        [45, 55, greedy, 1, 10, 10, 630449, 65690.1], [45, 60, greedy, 1, 10, 10, 951755, 104927.14],
        [45, 60, greedy, 1, 10, 10, 255045, 23902.25], [45, 60, greedy, 1, 10, 10, 233177, 21761.88],
        [45, 60, greedy, 1, 10, 10, 320363, 31782.85], [50, 60, greedy, 1, 10, 10, 270375, 25977.05],
        [50, 60, greedy, 1, 10, 10, 516531, 52111.54], [50, 60, greedy, 1, 10, 10, 171407, 15523.94]]
  - {type: comparison, title: Time, baseline: {pruner: none}, metrics: solve_seconds, reference: *paper}
  - {type: heatmap, title: The exact CGLP, x: K, y: L, metrics: [nodes, solve_seconds], where: {pruner: cglp}}
  - {type: heatmap, title: The greedy classifier, x: K, y: L, metrics: [nodes, solve_seconds], where: {pruner: greedy}}
  - {type: heatmap, title: The classifier as a ranking, x: K, y: L, metrics: [nodes, solve_seconds], where: {pruner: ranked}}
  - {type: heatmap, title: The learned pruner, x: K, y: L, metrics: [nodes, solve_seconds], where: {pruner: learned}}
  - {type: heatmap, title: The guided pruner, x: K, y: L, metrics: [nodes, solve_seconds], where: {pruner: guided}}
  - {type: effects, title: What matters to the exact CGLP, metrics: [nodes, solve_seconds], where: {pruner: cglp}}
