# Redundant rows alone, at five shares
# Cost: 5 core-minutes, mostly for `nn` at 500 x 2000.
description: Accuracy against the share of the rows that are redundant
pipeline: chm
seeds: 5
parameters:
  classifier: [lr, svm, nn]
  redundancy: {from: 0, to: 0.4, step: 0.1}
  cglp_samples: 0
cases:
  - {m: 100, n: 300}
  - {m: 200, n: 1000}
  - {m: 500, n: 2000}
report:
  - {type: table, title: Accuracy by redundancy, metrics: [train_accuracy, test_accuracy]}
  - {type: lines, title: Accuracy by redundancy, x: redundancy, y: [train_accuracy, test_accuracy]}
  - {type: effects, metrics: [train_accuracy, test_accuracy]}
