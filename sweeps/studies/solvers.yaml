# A search as solvers do it, beside the paper's and HiGHS
# Cost: 5 core-minutes.
description: The best plain search against the paper's, HiGHS and each pruner
pipeline: bnb
# Nothing was tuned on these programs.
seeds: [1000, 1001, 1002, 1003, 1004, 1005, 1006, 1007, 1008, 1009, 1010, 1011, 1012, 1013, 1014, 1015, 1016, 1017, 1018, 1019,
        1020, 1021, 1022, 1023, 1024, 1025, 1026, 1027, 1028, 1029, 1030, 1031, 1032, 1033, 1034, 1035, 1036, 1037, 1038, 1039]
parameters: {n: 40, m: 50, verify: false}
cases:
  - {solver: highs}
  - {pruner: [none, learned]}
  - {order: depth, branching: pseudocost, fixing: true, pruner: [none, probing, guided, learned]}
  # The settings with which `learned` did best there, on other programs: it only guesses, and only near the root.
  - {order: depth, branching: pseudocost, fixing: true, pruner: learned, K: 16, labels: 3, depth_share: 1}
limits: {time: 10m}
report:
  - type: comparison
    title: Against the best plain search
    baseline: {solver: own, order: depth, branching: pseudocost, fixing: true, pruner: none}
    rows: []
    metrics: [objective, nodes, solve_seconds]
