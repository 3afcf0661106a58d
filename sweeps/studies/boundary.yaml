# Test vectors near the true boundary, and an untrained baseline
# Cost: 3 core-minutes, nearly all in the LPs that find the boundary.
description: Accuracy on the paper's easy test set and on vectors close to the true boundary
pipeline: chm
seeds: 5
parameters:
  m: 100
  n: 300
  test_set: [random, boundary]
  recipe: [tables, text]
  classifier: [sum, lr, svm, nn, rf, knn]
  cglp_samples: 0
report:
  - {type: table, title: Accuracy, metrics: [train_accuracy, test_accuracy, test_fp, test_fn]}
  - {type: lines, title: Test accuracy, x: classifier, y: test_accuracy, color: test_set, panels: recipe}
  - {type: effects, metrics: test_accuracy}
