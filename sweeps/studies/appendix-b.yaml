# Epsilon, redundancy and training size crossed (Appendix B)
# Cost: 46 core-minutes.
description: Accuracy and training time against epsilon, redundancy and the number of training vectors
pipeline: chm
seeds: [100, 101, 102, 103, 104]
parameters:
  classifier: [lr, svm, nn]
  epsilon: [0.0001, 0.001, 0.002, 0.005]
  redundancy: [0, 0.25, 0.5]
  training_size: [2, 4, 6, 8]
  cglp_samples: 0
cases:
  - {m: 100, n: 300}
  - {m: 200, n: 1000}
  - {m: 500, n: 2000}
limits: {time: 10m, memory: 4GiB}
time_per_trial: 1.3s
report:
  - type: sensitivity
    title: One parameter at a time
    baseline: {epsilon: 0.001, redundancy: 0, training_size: 4}
    metrics: &all [train_accuracy, test_accuracy, train_seconds]
  - type: table
    title: At the paper's settings
    rows: [m, n, classifier]
    metrics: [train_accuracy, test_accuracy]
    where: {epsilon: 0.001, redundancy: 0, training_size: 4}
    reference: &paper
      name: paper
      source: Rajabalizadeh and Davarnia, Table 1. Appendix B prints no numbers for other settings.
      columns: [m, n, classifier, epsilon, redundancy, training_size, train_accuracy, test_accuracy]
      rows: [
        [100, 300, lr, 0.001, 0, 4, 0.9, 0.99], [100, 300, svm, 0.001, 0, 4, 0.87, 1], [100, 300, nn, 0.001, 0, 4, 0.93, 0.98],
        [200, 1000, lr, 0.001, 0, 4, 0.95, 0.99], [200, 1000, svm, 0.001, 0, 4, 0.98, 0.99], [200, 1000, nn, 0.001, 0, 4, 0.99, 0.99],
        [500, 2000, lr, 0.001, 0, 4, 0.99, 0.99], [500, 2000, svm, 0.001, 0, 4, 0.99, 0.96], [500, 2000, nn, 0.001, 0, 4, 0.99, 0.98]]
  - {type: effects, title: What matters, metrics: *all, top: 8}
  - {type: lines, title: Epsilon, x: epsilon, y: &accuracy [train_accuracy, test_accuracy], where: {redundancy: 0, training_size: 4}, reference: *paper}
  - {type: lines, title: Redundancy, x: redundancy, y: *accuracy, where: {epsilon: 0.001, training_size: 4}, reference: *paper}
  - {type: lines, title: Training size, x: training_size, y: *all, where: {epsilon: 0.001, redundancy: 0}, reference: *paper}
  - {type: heatmap, title: Epsilon and training size together, x: epsilon, y: training_size, panels: classifier, metrics: *accuracy}
  - type: sensitivity
    title: Each classifier
    baseline: {epsilon: 0.001, redundancy: 0, training_size: 4}
    rows: classifier
    metrics: *all
  - {type: comparison, title: The classifiers against each other, baseline: {classifier: lr}, metrics: *all, where: {epsilon: 0.001, redundancy: 0, training_size: 4}}
