# Each model's accuracy in each layer of the search
# Cost: 2 core-minutes.
name: layers
description: The classifier's guesses in each layer of 40 x 50 multi-knapsacks
pipeline: bnb
seeds: 5
parameters:
  n: 40
  m: 50
  # `greedy` often closes the whole tree early. `conservative` shows the same classifiers in every layer.
  pruner: [greedy, conservative, ranked, learned, guided]
  classifier: [lr, random]
  audit: true
  # So that all are held to the same answers.
  oracle: fast
exclude:
  - {pruner: [greedy, conservative], classifier: random}
limits: {time: 10m, memory: 4GiB}
report:
  - {type: table, title: Whole searches, metrics: [outcome, nodes, tn, fp, fn, tp, accuracy, auc]}
  - {type: layers, title: How well the scores rank each layer, y: auc, where: {pruner: [conservative, ranked, learned, guided]}}
  - type: layers
    title: Accuracy and training time by layer
    y: [accuracy, train_seconds]
    where: {pruner: conservative}
    reference: &paper
      name: paper
      source: Rajabalizadeh and Davarnia, Appendix A; one greedy search.
      columns: [depth, train_seconds, fp, fn, accuracy]
      rows: [
        [1, 20.83, 0, 0, 1], [2, 20.42, 0, 0, 1], [3, 19.42, 0, 0, 1], [4, 18.19, 0, 0, 1],
        [5, 17.75, 0, 0, 1], [6, 16.72, 0, 0, 1], [7, 15.54, 1, 0, 0.93], [8, 15.1, 1, 1, 0.89],
        [9, 13.53, 0, 1, 0.95], [10, 12.76, 0, 2, 0.92], [11, 12.53, 0, 3, 0.92], [12, 11.63, 2, 3, 0.88],
        [13, 10.7, 0, 4, 0.91], [14, 10.44, 0, 4, 0.91], [15, 9.64, 2, 5, 0.85], [16, 8.67, 0, 9, 0.83],
        [17, 8.09, 1, 14, 0.8], [18, 7.34, 0, 23, 0.71], [19, 6.65, 0, 24, 0.69], [20, 5.99, 1, 47, 0.52],
        [21, 5.45, 0, 31, 0.62], [22, 4.58, 0, 33, 0.67], [23, 3.4, 0, 54, 0.6], [24, 2.97, 0, 62, 0.44],
        [25, 2.58, 0, 51, 0.55], [26, 2.27, 1, 46, 0.57], [27, 1.93, 0, 42, 0.56], [28, 1.65, 0, 54, 0.44],
        [29, 1.4, 0, 56, 0.29], [30, 1.15, 0, 35, 0.54], [31, 0.95, 0, 29, 0.55], [32, 0.8, 0, 22, 0.6],
        [33, 0.61, 0, 15, 0.53], [34, 0.4, 0, 9, 0.65], [35, 0.33, 0, 8, 0.47], [36, 0.18, 0, 2, 0.67],
        [37, 0.1, 0, 1, 0.8], [38, 0.04, 0, 0, 1]]
  - type: table
    title: Each layer
    rows: depth
    metrics: [accuracy, fp, fn, train_seconds]
    where: {pruner: conservative}
    reference: *paper
---
name: layers-p0033
description: The classifier's guesses in each layer of p0033
pipeline: bnb
parameters:
  instance: miplib:p0033
  cutoff: optimum
  objective_row: true
  # `greedy` often closes the whole tree early. `conservative` shows the same classifiers in every layer.
  pruner: [greedy, conservative, ranked, learned, guided]
  classifier: [lr, random]
  audit: true
  # So that all are held to the same answers.
  oracle: fast
exclude:
  - {pruner: [greedy, conservative], classifier: random}
limits: {time: 10m, memory: 4GiB}
report:
  - {type: table, title: Whole searches, metrics: [outcome, nodes, tn, fp, fn, tp, accuracy, auc]}
  - {type: layers, title: How well the scores rank each layer, y: auc, where: {pruner: [conservative, ranked, learned, guided]}}
  - type: layers
    title: Accuracy and training time by layer
    y: [accuracy, train_seconds]
    where: {pruner: conservative}
    reference: &paper
      name: paper
      source: Rajabalizadeh and Davarnia, Appendix A; one greedy search.
      columns: [depth, train_seconds, fp, fn, accuracy]
      rows: [
        [1, 6.0372, 0, 0, 1], [2, 5.5961, 0, 0, 1], [3, 5.1293, 0, 1, 0.83], [4, 4.9456, 1, 0, 0.88],
        [5, 4.7717, 0, 1, 0.88], [6, 4.5564, 0, 1, 0.89], [7, 4.0524, 1, 2, 0.77], [8, 3.8808, 0, 4, 0.71],
        [9, 3.7526, 0, 3, 0.85], [10, 3.3934, 2, 5, 0.72], [11, 2.9123, 0, 8, 0.73], [12, 2.6759, 1, 12, 0.64],
        [13, 2.4469, 2, 13, 0.59], [14, 2.2926, 0, 13, 0.64], [15, 2.0172, 0, 22, 0.62], [16, 1.8169, 0, 23, 0.69],
        [17, 1.6957, 1, 36, 0.59], [18, 1.6244, 0, 41, 0.56], [19, 1.4567, 0, 44, 0.52], [20, 1.2023, 0, 53, 0.48],
        [21, 0.7969, 0, 40, 0.5], [22, 0.6471, 0, 38, 0.47], [23, 0.5648, 0, 31, 0.53], [24, 0.4168, 0, 26, 0.57],
        [25, 0.3536, 0, 22, 0.55], [26, 0.2855, 0, 15, 0.57], [27, 0.1453, 0, 8, 0.68], [28, 0.1172, 0, 5, 0.74],
        [29, 0.0871, 0, 2, 0.78], [30, 0.0694, 0, 1, 0.83]]
  - type: table
    title: Each layer
    rows: depth
    metrics: [accuracy, fp, fn, train_seconds]
    where: {pruner: conservative}
    reference: *paper
