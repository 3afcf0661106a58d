# Your own pruner beside ours and the random control
# Cost: 20 core-seconds. Needs: python3.
pipeline: bnb
command: [python3, pruner.py, "{sure}"]
seeds: 8
parameters: {n: 30, m: 38, audit: true}
cases:
  - {pruner: [none, learned]}
  - {pruner: ranked, classifier: random, oracle: probing}
  # Your own parameter: the votes of five that close a node. With 6, the pruner never guesses.
  - {pruner: command, sure: [5, 6]}
report:
  - {type: table, metrics: [objective, nodes, auc, solve_seconds, model_seconds]}
  - {type: comparison, baseline: {pruner: none}, rows: [], metrics: [nodes]}
