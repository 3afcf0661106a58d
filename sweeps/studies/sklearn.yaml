# Sweeps a scikit-learn script as it is: options for argparse, and a curve from what it prints.
# Needs: pip install scikit-learn. Cost: about a minute.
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
