# Our pruners and the CGLP on 55 programs of OR-Library
# Cost: 10 core-seconds. The programs, by J. E. Beasley, are downloaded once.
description: Nodes and time that each pruner saves on OR-Library's mknap1 and mknap2
pipeline: bnb
parameters:
  instance: ["orlib:mknap1#*", "orlib:mknap2#*"]
  # No weight is negative, so a feasible node stays so with the rest at 0. Only the objective can close one.
  cutoff: optimum
  objective_row: true
  pruner: [none, probing, guided, learned, cglp]
limits: {time: 1m, memory: 4GiB}
report:
  - {type: solvers, title: Programs solved}
  - {type: comparison, title: Nodes and time over all programs, baseline: {pruner: none}, rows: [], metrics: [nodes, solve_seconds]}
  - {type: cactus}
  - {type: profile, metrics: [nodes, solve_seconds]}
  - {type: table, title: Answers, metrics: [outcome, objective, nodes, solve_seconds]}
