# Your own classifier beside ours; needs scikit-learn
# Cost: 40 core-seconds. Needs: pip install scikit-learn.
name: cone
pipeline: chm
command: [python3, classifier.py, "{leaves}"]
seeds: 3
parameters:
  m: 50
  n: 150
  classifier: [lr, command]
  leaves: [8, 64]    # your own parameter, as the command has a placeholder for it
---
name: search
pipeline: bnb
command: [python3, classifier.py, "{leaves}"]
seeds: 5
parameters:
  n: 20
  m: 25
  K: 8
  L: 5
  pruner: ranked     # an exact search, in which the classifier picks the nodes to test
  classifier: [random, lr, command]
  leaves: 64
  audit: true
report:
  - {type: comparison, baseline: {classifier: random}, rows: [], metrics: [nodes, auc]}
