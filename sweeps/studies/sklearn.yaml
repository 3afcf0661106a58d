# A scikit-learn script as it is, with a curve
# Cost: 1 core-minute. Needs: pip install scikit-learn.
pipeline: command
command: [python3, digits.py, "{args}", --seed, "{seed}"]
inputs: [digits.py]
seeds: 2
parameters:
  learning-rate: [0.001, 0.01]
  layers: [[32], [64, 32]]
  scale: [true, false]
metrics:
  epoch: {regex: 'Iteration (\d+)'}
  loss: {regex: 'loss = (\S+)'}
  test_accuracy: {regex: 'Test accuracy: (\S+)'}
step: epoch
