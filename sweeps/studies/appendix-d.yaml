# Rank, K and L crossed, and compared at equal risk (Appendix D)
# Cost: 4.4 core-hours. Eleven programs are downloaded once.
# `greedy` and `cglp` are the paper's pruners. `ranked`, `learned` and the control `random` are ours.
name: appendix-d-risk
description: The paper's greedy pruner at each rank, K and L, compared at an equal risk of losing the optimum
pipeline: bnb
# A seed changes only the training.
seeds: 3
parameters:
  # As in the programs and the code that the paper's authors published.
  rhs: nonnegative
  largest_rhs: 200
  cutoff: 0
  objective_row: true
  inside_factor: 10
  # The plain search gives the optimum.
  verify: false
  pruner: [none, greedy]
  K: [5, 10, 15]
  rank: [1, 2]
  L: [5, 10]
  threshold: [0.54, 0.56, 0.58, 0.6, 0.62, 0.64, 0.66, 0.68, 0.7, 0.72, 0.74,
              0.77, 0.785, 0.8, 0.81, 0.82, 0.83, 0.84, 0.85, 0.86, 0.87, 0.88, 0.89, 0.9, 0.91, 0.92]
# Rank and L shift all scores. So each gets eleven thresholds over its own range, which we found on four other programs.
exclude:
  - {rank: 1, threshold: {from: 0.77, to: 0.92}}
  - {rank: 2, threshold: {from: 0.54, to: 0.74}}
  - {rank: 2, L: 5, threshold: {from: 0.89, to: 0.92}}
  - {rank: 2, L: 10, threshold: {from: 0.77, to: 0.81}}
cases:
  # The authors' five programs, and the twenty of the study `table-2`.
  - &published {instance: "paper:knapsack-*", classifier: lr}
  - &first {n: 40, m: 50, program_seed: [101, 111, 115, 116, 117], classifier: lr}
  - &second {n: 45, m: 55, program_seed: [100, 101, 105, 106, 109], classifier: lr}
  - &third {n: 45, m: 60, program_seed: [109, 111, 112, 115, 117], classifier: lr}
  - &fourth {n: 50, m: 60, program_seed: [100, 103, 110, 111, 117], classifier: lr}
  # The control closes nodes by chance, whatever the rank and L.
  - {<<: [&control {classifier: random, chance: [0.002, 0.005, 0.01, 0.03, 0.1], rank: 1, L: 10}, *published]}
  - {<<: [*control, *first]}
  - {<<: [*control, *second]}
  - {<<: [*control, *third]}
  - {<<: [*control, *fourth]}
limits: {time: 2m, memory: 4GiB}
time_per_trial: 1.1s
report:
  - type: sensitivity
    title: Rank, K and L at equal risk
    baseline: {rank: 1, K: 10, L: 10}
    equal_risk: &most {choose: [threshold, chance], keep: 0.95}
    metrics: [nodes, solve_seconds]
    where: {classifier: lr}
  - {type: sensitivity, title: The same at a higher risk, baseline: {rank: 1, K: 10, L: 10}, equal_risk: {<<: *most, keep: 0.8},
     metrics: [nodes, solve_seconds], where: {classifier: lr}}
  - &curves {type: risk, title: Ranks and L at K = 10, x: [threshold, chance], baseline: {pruner: none}, color: [classifier, rank, L], panels: [], where: {K: [10, null]}}
  - {<<: *curves, title: K at rank 1 and L = 10, color: [classifier, K], where: {rank: [1, null], L: [10, null]}}
  - {type: comparison, title: Each setting at equal risk, baseline: {pruner: none}, rows: [], sort: K, equal_risk: *most, metrics: nodes,
     columns: [threshold, chance, optimum_kept, nodes ratio, nodes saved]}
  - {type: sensitivity, title: The classifier against chance, baseline: {classifier: random}, rows: K, equal_risk: *most, metrics: nodes, where: {rank: 1, L: 10}}
---
name: appendix-d
description: Nodes and time against rank, K and L on multi-knapsacks whose plain trees are of the paper's order
pipeline: bnb
parameters:
  # As in the programs and the code that the paper's authors published.
  rhs: nonnegative
  largest_rhs: 200
  cutoff: 0
  objective_row: true
  inside_factor: 10
  # The exact searches check each other.
  verify: false
  pruner: [none, cglp, greedy, ranked, learned]
  classifier: [lr, random]
  # Probing, the default oracle of `learned`, has no rank.
  oracle: fast
  rank: [1, 2]
  K: [5, 10, 15]
  L: [5, 10]
exclude:
  - {pruner: greedy, classifier: random}
# The programs of the study `table-2`.
cases:
  - {n: 40, m: 50, seeds: [101, 111, 115, 116, 117]}
  - {n: 45, m: 55, seeds: [100, 101, 105, 106, 109]}
  - {n: 45, m: 60, seeds: [109, 111, 112, 115, 117]}
  - {n: 50, m: 60, seeds: [100, 103, 110, 111, 117]}
limits: {time: 2m, memory: 4GiB}
time_per_trial: 1.8s
report:
  - type: sensitivity
    title: Rank 2 against rank 1
    baseline: {rank: 1}
    rows: [pruner, classifier]
    metrics: [nodes, solve_seconds]
  - type: sensitivity
    title: K and L
    baseline: {K: 10, L: 10}
    rows: [pruner, classifier]
    metrics: [nodes, solve_seconds]
    where: {rank: 1}
  - type: sensitivity
    title: The classifier against chance
    baseline: {classifier: random}
    rows: [rank, K]
    metrics: nodes
    where: {pruner: ranked}
  - type: comparison
    title: At the paper's K and L
    baseline: {pruner: none}
    rows: []
    metrics: [optimum_kept, nodes]
    columns: &beside [optimum_kept, nodes, nodes (paper), nodes saved, nodes saved (paper)]
    where: &ten {K: [10, null], L: [10, null]}
    reference: &paper
      name: paper
      source: Rajabalizadeh and Davarnia, Table 14, without the 3 instances that not every method finished. Its instances are not ours.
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
  - {type: comparison, title: Its nodes in full, baseline: {pruner: none}, metrics: [optimum_kept, nodes], columns: *beside, where: *ten, reference: *paper}
  - {type: comparison, title: Its times in full, baseline: {pruner: none}, metrics: solve_seconds, where: *ten, reference: *paper,
     columns: [solve_seconds, solve_seconds (paper), solve_seconds ratio]}
  - {type: effects, title: What matters to the CGLP, baseline: {pruner: none}, metrics: [nodes, solve_seconds], where: {pruner: [none, cglp]}}
  - {type: lines, title: The CGLP against plain search, x: K, y: [nodes, solve_seconds], color: rank, panels: L, baseline: {pruner: none}, where: {pruner: [none, cglp]}}
  - {type: table, title: Optima that greedy keeps, rows: [rank, K, L], metrics: [optimum_kept, nodes], where: {pruner: greedy}}
  - {type: comparison, title: Every setting, baseline: {pruner: none}, rows: [], metrics: [optimum_kept, nodes, solve_seconds],
     columns: [optimum_kept, nodes ratio, solve_seconds ratio]}
---
name: appendix-d-deep
description: Larger K and L, which only rank 1 can afford
pipeline: bnb
parameters:
  rhs: nonnegative
  largest_rhs: 200
  cutoff: 0
  objective_row: true
  inside_factor: 10
  verify: false
  pruner: [none, cglp, greedy, learned]
  K: [10, 20, all]
  L: [10, 20, all]
# The programs of the study `table-2`.
cases:
  - {n: 40, m: 50, seeds: [101, 111, 115, 116, 117]}
  - {n: 45, m: 55, seeds: [100, 101, 105, 106, 109]}
  - {n: 45, m: 60, seeds: [109, 111, 112, 115, 117]}
  - {n: 50, m: 60, seeds: [100, 103, 110, 111, 117]}
limits: {time: 2m, memory: 4GiB}
time_per_trial: 3s
report:
  - {type: sensitivity, title: K and L, baseline: {K: 10, L: 10}, rows: pruner, metrics: [nodes, solve_seconds]}
  - {type: heatmap, title: Nodes and time, x: K, y: L, panels: pruner, metrics: [nodes, solve_seconds], where: {pruner: [cglp, greedy, learned]}}
  - {type: effects, title: What matters to the CGLP, baseline: {pruner: none}, metrics: nodes, where: {pruner: [none, cglp]}}
  - {type: comparison, title: Every setting, baseline: {pruner: none}, rows: [], metrics: [optimum_kept, nodes, solve_seconds],
     columns: [optimum_kept, nodes ratio, solve_seconds ratio]}
---
name: appendix-d-miplib
description: Nodes and time against rank, K and L on six MIPLIB programs
pipeline: bnb
parameters:
  instance: ["miplib:p0033", "miplib:pipex", "miplib:sentoy", "miplib:stein27", "miplib:enigma", "miplib:lseu"]
  # The paper mentions no cutoff, but its trees are out of reach without one.
  cutoff: optimum
  objective_row: true
  inside_factor: 10
  pruner: [none, cglp, greedy, ranked, learned]
  classifier: [lr, random]
  oracle: fast
  rank: [1, 2]
  K: [5, 10, 15]
  L: [5, 10]
exclude:
  - {pruner: greedy, classifier: random}
limits: {time: 2m, memory: 4GiB}
time_per_trial: 0.4s
report:
  - type: sensitivity
    title: Rank 2 against rank 1
    baseline: {rank: 1}
    rows: [pruner, classifier]
    metrics: [nodes, solve_seconds]
  - type: sensitivity
    title: K and L
    baseline: {K: 10, L: 10}
    rows: [pruner, classifier]
    metrics: [nodes, solve_seconds]
    where: {rank: 1}
  - type: sensitivity
    title: The classifier against chance
    baseline: {classifier: random}
    rows: [rank, K]
    metrics: nodes
    where: {pruner: ranked}
  - type: comparison
    title: At the paper's K and L
    baseline: {pruner: none}
    rows: []
    metrics: [optimum_kept, nodes]
    columns: [optimum_kept, nodes, nodes (paper), nodes saved, nodes saved (paper)]
    where: &ten {K: [10, null], L: [10, null]}
    reference: &paper
      name: paper
      source: Rajabalizadeh and Davarnia, Table 15.
      columns: [instance, pruner, rank, K, L, nodes, solve_seconds]
      rows: [
        ["miplib:p0033", none, null, null, null, 32117, 2961.55],
        ["miplib:pipex", none, null, null, null, 1057, 1933.48], ["miplib:sentoy", none, null, null, null, 703, 391.12],
        ["miplib:stein27", none, null, null, null, 6099, 2474.1],
        ["miplib:enigma", none, null, null, null, 98545, 7413.51],
        ["miplib:lseu", none, null, null, null, 219597, 4138.8], ["miplib:p0033", greedy, 1, 10, 10, 22161, 2191.14],
        ["miplib:p0033", greedy, 2, 10, 10, 13811, 1658.16], ["miplib:pipex", greedy, 1, 10, 10, 983, 1875.01],
        ["miplib:pipex", greedy, 2, 10, 10, 865, 1643.5], ["miplib:sentoy", greedy, 1, 10, 10, 611, 336.16],
        ["miplib:sentoy", greedy, 2, 10, 10, 505, 273.7], ["miplib:stein27", greedy, 1, 10, 10, 5001, 2152.37],
        ["miplib:stein27", greedy, 2, 10, 10, 4879, 2251.34], ["miplib:enigma", greedy, 1, 10, 10, 70951, 5782.14],
        ["miplib:enigma", greedy, 2, 10, 10, 57155, 4077.15], ["miplib:lseu", greedy, 1, 10, 10, 217401, 4183.11],
        ["miplib:lseu", greedy, 2, 10, 10, 199833, 3641.44]]
  - {type: comparison, title: Its nodes in full, baseline: {pruner: none}, metrics: [optimum_kept, nodes], columns: [optimum_kept, nodes, nodes (paper)], where: *ten, reference: *paper}
  - {type: comparison, title: Its times in full, baseline: {pruner: none}, metrics: solve_seconds, where: *ten, reference: *paper,
     columns: [solve_seconds, solve_seconds (paper), solve_seconds ratio]}
  - {type: effects, title: What matters to the CGLP, baseline: {pruner: none}, metrics: [nodes, solve_seconds], where: {pruner: [none, cglp]}}
  - {type: lines, title: The CGLP against plain search, x: K, y: [nodes, solve_seconds], color: rank, panels: L, baseline: {pruner: none}, where: {pruner: [none, cglp]}}
  - {type: table, title: Optima that greedy keeps, rows: [rank, K, L], metrics: [optimum_kept, nodes], where: {pruner: greedy}}
  - {type: comparison, title: Every setting, baseline: {pruner: none}, rows: [], metrics: [optimum_kept, nodes, solve_seconds],
     columns: [optimum_kept, nodes ratio, solve_seconds ratio]}
