# Epsilon alone, at six values
# Cost: 5 core-minutes, mostly for `nn` at 500 x 2000.
description: Accuracy against the step from the boundary at which training vectors are placed
pipeline: chm
seeds: 5
parameters:
  classifier: [lr, svm, nn]
  epsilon: [0.0001, 0.0005, 0.001, 0.002, 0.005, 0.01]
  cglp_samples: 0
cases:
  - {m: 100, n: 300}
  - {m: 200, n: 1000}
  - {m: 500, n: 2000}
report:
  - {type: table, title: Accuracy by epsilon, metrics: [train_accuracy, test_accuracy]}
  - {type: lines, title: Accuracy by epsilon, x: epsilon, y: [train_accuracy, test_accuracy]}
  - {type: effects, metrics: [train_accuracy, test_accuracy]}
