# Strong branching and probing against the CGLP
# Cost: 9 core-minutes.
name: strong-branching
description: Strong branching and probing against the CGLP on random multi-knapsacks
pipeline: bnb
seeds: 5
parameters:
  pruner: [none, strong, probing, cglp]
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
      source: Rajabalizadeh and Davarnia, Appendix C, without the 3 instances that not every method finished. Its instances are not ours, and its first count for `strong` at 50 x 60 looks misprinted.
      columns: [n, m, pruner, rank, K, L, nodes, solve_seconds]
      rows: [
        [40, 50, none, null, null, null, 34473, 3142.6], [40, 50, cglp, 1, null, null, 2383, 1103.69],
        [40, 50, none, null, null, null, 82417, 7496.14], [40, 50, cglp, 1, null, null, 5625, 3548.07],
        [40, 50, none, null, null, null, 78965, 7167.15], [40, 50, cglp, 1, null, null, 5225, 2197.5],
        [40, 50, none, null, null, null, 124327, 11377.96], [40, 50, cglp, 1, null, null, 5863, 2682.24],
        [40, 50, none, null, null, null, 126209, 11700.49], [40, 50, cglp, 1, null, null, 6197, 3120.76],
        [45, 55, none, null, null, null, 1050459, 119705.93], [45, 55, cglp, 1, null, null, 63677, 31929.71],
        [45, 55, none, null, null, null, 57621, 5449.79], [45, 55, cglp, 1, null, null, 3519, 2116.51],
        [45, 55, none, null, null, null, 94281, 8424.51], [45, 55, cglp, 1, null, null, 4693, 2965.73],
        [45, 55, none, null, null, null, 450175, 44544.77], [45, 55, cglp, 1, null, null, 22645, 13808.84],
        [45, 55, none, null, null, null, 630449, 65030.67], [45, 55, cglp, 1, null, null, 44875, 26270.06],
        [45, 60, none, null, null, null, 989029, 116212.23], [45, 60, cglp, 1, null, null, 54721, 35255.78],
        [45, 60, none, null, null, null, 257217, 25121.01], [45, 60, cglp, 1, null, null, 17321, 9948.3],
        [45, 60, none, null, null, null, 249869, 23936.52], [45, 60, cglp, 1, null, null, 14063, 7917.2],
        [45, 60, none, null, null, null, 320967, 31300.88], [45, 60, cglp, 1, null, null, 17925, 12102.74],
        [50, 60, none, null, null, null, 329277, 31947.91], [50, 60, cglp, 1, null, null, 12393, 11852.7],
        [50, 60, none, null, null, null, 531833, 54939.26], [50, 60, cglp, 1, null, null, 22885, 20104.97],
        [50, 60, none, null, null, null, 174357, 16540.17], [50, 60, cglp, 1, null, null, 8533, 7478.74],
        [40, 50, strong, 1, null, null, 12755, 1351.06], [40, 50, strong, 1, null, null, 26373, 4122.8],
        [40, 50, strong, 1, null, null, 25269, 2436.78], [40, 50, strong, 1, null, null, 36055, 3754.41],
        [40, 50, strong, 1, null, null, 37863, 3393.05], [45, 55, strong, 1, null, null, 189083, 49079.07],
        [45, 55, strong, 1, null, null, 17863, 2288.58], [45, 55, strong, 1, null, null, 26399, 3875.14],
        [45, 55, strong, 1, null, null, 112543, 18708.34], [45, 55, strong, 1, null, null, 176525, 27962.9],
        [45, 60, strong, 1, null, null, 326379, 48809.14], [45, 60, strong, 1, null, null, 56587, 11304.45],
        [45, 60, strong, 1, null, null, 59969, 9335.4], [45, 60, strong, 1, null, null, 80241, 13772.13],
        [50, 60, strong, 1, null, null, 8945, 14696.62], [50, 60, strong, 1, null, null, 106367, 21975.36],
        [50, 60, strong, 1, null, null, 41845, 9262.45]]
  - {type: comparison, title: Time, baseline: {pruner: none}, metrics: solve_seconds, reference: *paper}
  - {type: lines, title: Nodes and time by pruner, x: pruner, y: [nodes, solve_seconds]}
  - {type: profile, metrics: [nodes, solve_seconds]}
---
name: strong-branching-miplib
description: Strong branching and probing against the CGLP on six MIPLIB programs
pipeline: bnb
parameters:
  instance: ["miplib:p0033", "miplib:pipex", "miplib:sentoy", "miplib:stein27", "miplib:enigma", "miplib:lseu"]
  # The paper mentions neither, but its trees are out of reach without them.
  cutoff: optimum
  objective_row: true
  pruner: [none, strong, probing, cglp]
limits: {time: 10m, memory: 4GiB}
report:
  - type: comparison
    title: Nodes
    baseline: {pruner: none}
    metrics: nodes
    reference: &paper
      name: paper
      source: Rajabalizadeh and Davarnia, Appendix C.
      columns: [instance, pruner, rank, K, L, nodes, solve_seconds]
      rows: [
        ["miplib:p0033", none, null, null, null, 32117, 2961.55], ["miplib:p0033", cglp, 1, null, null, 385, 283.14],
        ["miplib:pipex", none, null, null, null, 1057, 1933.48], ["miplib:pipex", cglp, 1, null, null, 623, 1484.1],
        ["miplib:sentoy", none, null, null, null, 703, 391.12], ["miplib:sentoy", cglp, 1, null, null, 271, 187.27],
        ["miplib:stein27", none, null, null, null, 6099, 2474.1], ["miplib:stein27", cglp, 1, null, null, 4823, 2115.07],
        ["miplib:enigma", none, null, null, null, 98545, 7413.51], ["miplib:enigma", cglp, 1, null, null, 21679, 2669.5],
        ["miplib:lseu", none, null, null, null, 219597, 4138.8], ["miplib:lseu", cglp, 1, null, null, 186963, 3724.2],
        ["miplib:p0033", strong, 1, null, null, 5139, 887.3], ["miplib:pipex", strong, 1, null, null, 707, 1527.07],
        ["miplib:sentoy", strong, 1, null, null, 365, 218.96], ["miplib:stein27", strong, 1, null, null, 4819, 1927.38],
        ["miplib:enigma", strong, 1, null, null, 55185, 3632.37], ["miplib:lseu", strong, 1, null, null, 193245, 3806.96]]
  - {type: comparison, title: Time, baseline: {pruner: none}, metrics: solve_seconds, reference: *paper}
  - {type: lines, title: Nodes and time by instance, x: instance, y: [nodes, solve_seconds]}
