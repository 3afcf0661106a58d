# Five classifiers against the CGLP on cones (Tables 1 and 4 to 8)
# Cost: 7 core-minutes, mostly in the timed CGLP solves at 500 x 2000.
description: Accuracy and time of five classifiers on random cones, against solving the CGLP
pipeline: chm
seeds: 5
parameters:
  classifier: [rf, knn, lr, svm, nn]
cases:
  - {m: 100, n: 300}
  - {m: 200, n: 1000}
  - {m: 500, n: 2000}
report:
  - type: table
    title: Accuracy
    rows: [m, n, classifier]
    metrics: [train_accuracy, test_accuracy]
    reference: &summary
      name: paper
      source: Rajabalizadeh and Davarnia, section 4.1.
      columns: [m, n, classifier, train_accuracy, test_accuracy, train_seconds, predict_seconds, cglp_seconds]
      rows: [
        [100, 300, rf, 0.99, 0.81, 0.34, 0.0000167, 0.01],
        [100, 300, knn, 0.73, 0.6, 0.03, 0.002, 0.01],
        [100, 300, lr, 0.9, 0.99, 0.09, 0.000002, 0.01],
        [100, 300, svm, 0.87, 1, 0.68, 0.0003, 0.01],
        [100, 300, nn, 0.93, 0.98, 13.7, 0.0000026, 0.01],
        [200, 1000, rf, 0.99, 0.84, 1.89, 0.0000112, 0.09],
        [200, 1000, knn, 0.77, 0.61, 0.45, 0.02, 0.09],
        [200, 1000, lr, 0.95, 0.99, 1.07, 0.00000428, 0.09],
        [200, 1000, svm, 0.98, 0.99, 13.9, 0.002, 0.09],
        [200, 1000, nn, 0.99, 0.99, 66.24, 0.00000513, 0.09],
        [500, 2000, rf, 0.99, 0.79, 4.58, 0.0000117, 0.54],
        [500, 2000, knn, 0.92, 0.58, 1.83, 0.07, 0.54],
        [500, 2000, lr, 0.99, 0.99, 3.67, 0.00000546, 0.54],
        [500, 2000, svm, 0.99, 0.96, 66.9, 0.006, 0.54],
        [500, 2000, nn, 0.99, 0.98, 111.4, 0.00000622, 0.54]]
  - {type: lines, title: Accuracy by classifier, x: classifier, y: [train_accuracy, test_accuracy], reference: *summary}
  - type: table
    title: Time
    rows: [m, n, classifier]
    metrics: [train_seconds, predict_seconds, cglp_seconds]
    average: mean
    reference: *summary
  - type: table
    title: Errors
    rows: [m, n, classifier]
    metrics: [train_fp, train_fn, test_fp, test_fn]
    reference:
      name: paper
      source: Rajabalizadeh and Davarnia, Appendix A, averaged over its five instances as printed.
      columns: [m, n, classifier, train_fp, train_fn, test_fp, test_fn]
      rows: [
        [100, 300, rf, 0, 3, 50, 51], [100, 300, rf, 0, 8, 65, 59], [100, 300, rf, 0, 5, 19, 45],
        [100, 300, rf, 1, 1, 41, 41], [100, 300, rf, 0, 1, 27, 56], [200, 1000, rf, 0, 9, 93, 146],
        [200, 1000, rf, 0, 11, 112, 128], [200, 1000, rf, 0, 6, 10, 128], [200, 1000, rf, 0, 8, 114, 166],
        [200, 1000, rf, 0, 4, 12, 149], [500, 2000, rf, 0, 7, 676, 266], [500, 2000, rf, 0, 12, 202, 271],
        [500, 2000, rf, 0, 4, 190, 269], [500, 2000, rf, 0, 10, 128, 284], [500, 2000, rf, 0, 8, 420, 245],
        [100, 300, knn, 0, 435, 0, 186], [100, 300, knn, 0, 426, 7, 196], [100, 300, knn, 0, 428, 3, 207],
        [100, 300, knn, 0, 445, 1, 197], [100, 300, knn, 0, 419, 0, 193], [200, 1000, knn, 0, 966, 0, 553],
        [200, 1000, knn, 0, 1002, 1, 531], [200, 1000, knn, 0, 994, 24, 539], [200, 1000, knn, 0, 1014, 33, 555],
        [200, 1000, knn, 0, 1004, 1, 543], [500, 2000, knn, 0, 796, 29, 1191], [500, 2000, knn, 0, 802, 52, 1183],
        [500, 2000, knn, 0, 826, 4, 1198], [500, 2000, knn, 0, 789, 12, 1173], [500, 2000, knn, 0, 799, 93, 1202],
        [100, 300, lr, 149, 1, 0, 1], [100, 300, lr, 158, 0, 0, 1], [100, 300, lr, 165, 0, 0, 0],
        [100, 300, lr, 156, 1, 0, 0], [100, 300, lr, 152, 1, 0, 1], [200, 1000, lr, 188, 0, 0, 0],
        [200, 1000, lr, 211, 0, 0, 2], [200, 1000, lr, 214, 0, 0, 1], [200, 1000, lr, 227, 0, 0, 0],
        [200, 1000, lr, 205, 0, 0, 0], [500, 2000, lr, 58, 0, 0, 4], [500, 2000, lr, 40, 0, 0, 3],
        [500, 2000, lr, 52, 0, 0, 6], [500, 2000, lr, 25, 0, 0, 9], [500, 2000, lr, 76, 0, 0, 9],
        [100, 300, svm, 198, 0, 0, 0], [100, 300, svm, 200, 0, 0, 0], [100, 300, svm, 198, 0, 0, 0],
        [100, 300, svm, 200, 0, 0, 0], [100, 300, svm, 194, 0, 0, 0], [200, 1000, svm, 54, 0, 0, 5],
        [200, 1000, svm, 58, 0, 0, 9], [200, 1000, svm, 83, 0, 0, 13], [200, 1000, svm, 96, 0, 0, 4],
        [200, 1000, svm, 83, 0, 0, 6], [500, 2000, svm, 0, 2, 0, 84], [500, 2000, svm, 0, 5, 0, 109],
        [500, 2000, svm, 0, 2, 0, 95], [500, 2000, svm, 0, 6, 0, 118], [500, 2000, svm, 2, 3, 0, 75],
        [100, 300, nn, 104, 6, 0, 6], [100, 300, nn, 88, 2, 0, 5], [100, 300, nn, 88, 3, 0, 6],
        [100, 300, nn, 96, 9, 0, 8], [100, 300, nn, 92, 8, 0, 8], [200, 1000, nn, 20, 1, 0, 7],
        [200, 1000, nn, 17, 2, 0, 16], [200, 1000, nn, 24, 1, 0, 19], [200, 1000, nn, 33, 1, 0, 14],
        [200, 1000, nn, 33, 4, 0, 9], [500, 2000, nn, 6, 1, 0, 25], [500, 2000, nn, 2, 2, 0, 31],
        [500, 2000, nn, 5, 2, 0, 24], [500, 2000, nn, 1, 3, 0, 31], [500, 2000, nn, 13, 2, 0, 36]]
