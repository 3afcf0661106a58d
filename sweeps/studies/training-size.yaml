# The number of training vectors alone
# Cost: 30 core-seconds.
description: Accuracy and training time against the number of training vectors for each generator
pipeline: chm
seeds: 5
parameters:
  classifier: lr
  training_size: [2, 4, 6, 8]
  cglp_samples: 0
cases:
  - {m: 100, n: 300}
  - {m: 200, n: 1000}
  - {m: 500, n: 2000}
report:
  - {type: table, title: Accuracy and time by training size, metrics: [train_accuracy, test_accuracy, train_seconds]}
  - {type: lines, title: Accuracy and time by training size, x: training_size, y: [train_accuracy, test_accuracy, train_seconds]}
  - {type: effects, metrics: [train_accuracy, test_accuracy, train_seconds]}
