# Rank 1 against rank 2, at K = L = 10
# Cost: 14 core-minutes.
name: rank
description: Rank 1 against rank 2 at K = L = 10 on random multi-knapsacks
pipeline: bnb
seeds: 5
parameters:
  pruner: [none, cglp, greedy, ranked, learned, guided]
  # Random scores are the control for `ranked`.
  classifier: [lr, random]
  # Probing, the default oracle of `learned` and `guided`, has no rank.
  oracle: fast
  rank: [1, 2]
  K: 10
  L: 10
exclude:
  - {pruner: greedy, classifier: random}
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
      source: Rajabalizadeh and Davarnia, Appendix D, without the 3 instances that not every method finished. Its instances are not ours.
      columns: [n, m, pruner, rank, K, L, nodes, solve_seconds]
      rows: [
        [40, 50, none, null, null, null, 34473, 3142.6], [40, 50, none, null, null, null, 82417, 7496.14],
        [40, 50, none, null, null, null, 78965, 7167.15], [40, 50, none, null, null, null, 124327, 11377.96],
        [40, 50, none, null, null, null, 126209, 11700.49], [45, 55, none, null, null, null, 1050459, 119705.93],
        [45, 55, none, null, null, null, 57621, 5449.79], [45, 55, none, null, null, null, 94281, 8424.51],
        [45, 55, none, null, null, null, 450175, 44544.77], [45, 55, none, null, null, null, 630449, 65030.67],
        [45, 60, none, null, null, null, 989029, 116212.23], [45, 60, none, null, null, null, 257217, 25121.01],
        [45, 60, none, null, null, null, 249869, 23936.52], [45, 60, none, null, null, null, 320967, 31300.88],
        [50, 60, none, null, null, null, 329277, 31947.91], [50, 60, none, null, null, null, 531833, 54939.26],
        [50, 60, none, null, null, null, 174357, 16540.17], [40, 50, greedy, 1, 10, 10, 26651, 2453.62],
        [40, 50, greedy, 2, 10, 10, 22967, 2186.8], [40, 50, greedy, 1, 10, 10, 76177, 7051.42],
        [40, 50, greedy, 2, 10, 10, 54347, 5116.49], [40, 50, greedy, 1, 10, 10, 78717, 7258.27],
        [40, 50, greedy, 2, 10, 10, 69523, 6524.29], [40, 50, greedy, 1, 10, 10, 117233, 10832.11],
        [40, 50, greedy, 2, 10, 10, 101065, 9421.17], [40, 50, greedy, 1, 10, 10, 98121, 9072.97],
        [40, 50, greedy, 2, 10, 10, 61539, 5772.71], [45, 55, greedy, 1, 10, 10, 1035775, 116557.46],
        [45, 55, greedy, 2, 10, 10, 190993, 17972.34], [45, 55, greedy, 1, 10, 10, 53507, 4265.75],
        [45, 55, greedy, 2, 10, 10, 32073, 2971.28], [45, 55, greedy, 1, 10, 10, 62925, 5876.83],
        [45, 55, greedy, 2, 10, 10, 12029, 1149.06], [45, 55, greedy, 1, 10, 10, 398539, 39966.08],
        [45, 55, greedy, 2, 10, 10, 286923, 27952.67], [45, 55, greedy, 1, 10, 10, 630449, 65690.1],
        [45, 55, greedy, 2, 10, 10, 263239, 25554.13], [45, 60, greedy, 1, 10, 10, 951755, 104927.14],
        [45, 60, greedy, 2, 10, 10, 779599, 85763.15], [45, 60, greedy, 1, 10, 10, 255045, 23902.25],
        [45, 60, greedy, 2, 10, 10, 207051, 19344.72], [45, 60, greedy, 1, 10, 10, 233177, 21761.88],
        [45, 60, greedy, 2, 10, 10, 63619, 5980.96], [45, 60, greedy, 1, 10, 10, 320363, 31782.85],
        [45, 60, greedy, 2, 10, 10, 182909, 16944.11], [50, 60, greedy, 1, 10, 10, 270375, 25977.05],
        [50, 60, greedy, 2, 10, 10, 166139, 15501.51], [50, 60, greedy, 1, 10, 10, 516531, 52111.54],
        [50, 60, greedy, 2, 10, 10, 93973, 8679.84], [50, 60, greedy, 1, 10, 10, 171407, 15523.94],
        [50, 60, greedy, 2, 10, 10, 151981, 13994.98]]
  - {type: comparison, title: Time, baseline: {pruner: none}, metrics: solve_seconds, reference: *paper}
  - {type: lines, title: Nodes and time by rank, x: rank, y: [nodes, solve_seconds]}
---
name: rank-miplib
description: Rank 1 against rank 2 at K = L = 10 on six MIPLIB programs
pipeline: bnb
parameters:
  instance: ["miplib:p0033", "miplib:pipex", "miplib:sentoy", "miplib:stein27", "miplib:enigma", "miplib:lseu"]
  # The paper mentions neither, but its trees are out of reach without them.
  cutoff: optimum
  objective_row: true
  pruner: [none, cglp, greedy, ranked, learned, guided]
  # Random scores are the control for `ranked`.
  classifier: [lr, random]
  # Probing, the default oracle of `learned` and `guided`, has no rank.
  oracle: fast
  rank: [1, 2]
  K: 10
  L: 10
exclude:
  - {pruner: greedy, classifier: random}
limits: {time: 10m, memory: 4GiB}
report:
  - type: comparison
    title: Nodes
    baseline: {pruner: none}
    metrics: nodes
    reference: &paper
      name: paper
      source: Rajabalizadeh and Davarnia, Appendix D.
      columns: [instance, pruner, rank, K, L, nodes, solve_seconds]
      rows: [
        ["miplib:p0033", none, null, null, null, 32117, 2961.55], ["miplib:pipex", none, null, null, null, 1057, 1933.48],
        ["miplib:sentoy", none, null, null, null, 703, 391.12], ["miplib:stein27", none, null, null, null, 6099, 2474.1],
        ["miplib:enigma", none, null, null, null, 98545, 7413.51], ["miplib:lseu", none, null, null, null, 219597, 4138.8],
        ["miplib:p0033", greedy, 1, 10, 10, 22161, 2191.14], ["miplib:p0033", greedy, 2, 10, 10, 13811, 1658.16],
        ["miplib:pipex", greedy, 1, 10, 10, 983, 1875.01], ["miplib:pipex", greedy, 2, 10, 10, 865, 1643.5],
        ["miplib:sentoy", greedy, 1, 10, 10, 611, 336.16], ["miplib:sentoy", greedy, 2, 10, 10, 505, 273.7],
        ["miplib:stein27", greedy, 1, 10, 10, 5001, 2152.37], ["miplib:stein27", greedy, 2, 10, 10, 4879, 2251.34],
        ["miplib:enigma", greedy, 1, 10, 10, 70951, 5782.14], ["miplib:enigma", greedy, 2, 10, 10, 57155, 4077.15],
        ["miplib:lseu", greedy, 1, 10, 10, 217401, 4183.11], ["miplib:lseu", greedy, 2, 10, 10, 199833, 3641.44]]
  - {type: comparison, title: Time, baseline: {pruner: none}, metrics: solve_seconds, reference: *paper}
  - {type: lines, title: Nodes and time by instance, x: instance, y: [nodes, solve_seconds]}
