# Eight pruners on six MIPLIB programs
# Cost: 5 core-minutes. The programs are downloaded once.
description: Nodes and time that each pruner saves on six MIPLIB programs
pipeline: bnb
parameters:
  instance: ["miplib:p0033", "miplib:pipex", "miplib:sentoy", "miplib:stein27", "miplib:enigma", "miplib:lseu"]
  # The paper mentions neither, but its trees are out of reach without them.
  cutoff: optimum
  objective_row: true
  pruner: [none, cglp, greedy, conservative, ranked, learned, guided, probing]
limits: {time: 10m, memory: 4GiB}
report:
  - type: comparison
    title: Nodes
    baseline: {pruner: none}
    metrics: nodes
    reference: &paper
      name: paper
      source: Rajabalizadeh and Davarnia, section 4.2.
      columns: [instance, pruner, rank, K, L, nodes, solve_seconds]
      rows: [
        ["miplib:p0033", none, null, null, null, 32117, 2961.55], ["miplib:p0033", cglp, 1, null, null, 385, 283.14],
        ["miplib:p0033", greedy, 1, null, null, 1927, 205.16], ["miplib:pipex", none, null, null, null, 1057, 1933.48],
        ["miplib:pipex", cglp, 1, null, null, 623, 1484.1], ["miplib:pipex", greedy, 1, null, null, 687, 947.2],
        ["miplib:sentoy", none, null, null, null, 703, 391.12], ["miplib:sentoy", cglp, 1, null, null, 271, 187.27],
        ["miplib:sentoy", greedy, 1, null, null, 275, 207.93], ["miplib:stein27", none, null, null, null, 6099, 2474.1],
        ["miplib:stein27", cglp, 1, null, null, 4823, 2115.07], ["miplib:stein27", greedy, 1, null, null, 5245, 1583.46],
        ["miplib:enigma", none, null, null, null, 98545, 7413.51], ["miplib:enigma", cglp, 1, null, null, 21679, 2669.5],
        ["miplib:enigma", greedy, 1, null, null, 39417, 1260.7], ["miplib:lseu", none, null, null, null, 219597, 4138.8],
        ["miplib:lseu", cglp, 1, null, null, 186963, 3724.2], ["miplib:lseu", greedy, 1, null, null, 191363, 2627.64]]
  - {type: comparison, title: Time, baseline: {pruner: none}, metrics: solve_seconds, reference: *paper}
  - {type: lines, title: Nodes and time by instance, x: instance, y: [nodes, solve_seconds]}
  - {type: profile, metrics: [nodes, solve_seconds]}
  - {type: table, title: Answers, metrics: [outcome, objective, reference_objective, pruned, guessed, reopened, train_seconds]}
