# Accuracy by the distance from the boundary (Table 11)
# Cost: 15 core-seconds.
description: Accuracy of logistic regression against the distance of test vectors from the boundary
pipeline: chm
seeds: 5
parameters:
  test_set: shifted
  test_epsilon: {from: 0.0005, to: 0.0025, step: 0.0005}
  cglp_samples: 0
cases:
  - {m: 100, n: 300}
  - {m: 200, n: 1000}
  - {m: 500, n: 2000}
report:
  - type: table
    title: Errors by distance
    metrics: [test_accuracy, test_fp, test_fn]
    reference: &paper
      name: paper
      source: Rajabalizadeh and Davarnia, Appendix B; one instance of each size.
      columns: [m, n, test_epsilon, test_fp, test_fn, test_accuracy]
      rows: [
        [100, 300, 0.0005, 26, 190, 0.87], [100, 300, 0.001, 7, 149, 0.91],
        [100, 300, 0.0015, 0, 94, 0.95], [100, 300, 0.002, 0, 61, 0.98],
        [100, 300, 0.0025, 0, 15, 0.99], [200, 1000, 0.0005, 41, 394, 0.91],
        [200, 1000, 0.001, 15, 191, 0.94], [200, 1000, 0.0015, 0, 117, 0.98],
        [200, 1000, 0.002, 0, 46, 0.99], [200, 1000, 0.0025, 0, 0, 1],
        [500, 2000, 0.0005, 0, 855, 0.92], [500, 2000, 0.001, 0, 504, 0.96],
        [500, 2000, 0.0015, 0, 57, 0.99], [500, 2000, 0.002, 0, 0, 1],
        [500, 2000, 0.0025, 0, 0, 1]]
  - {type: lines, title: Accuracy by distance, x: test_epsilon, y: test_accuracy, reference: *paper}
