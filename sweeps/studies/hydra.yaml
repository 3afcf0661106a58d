# Sweeps a Hydra application as it is: dotted overrides, a config group, and metrics from its log.
# Needs: pip install hydra-core. Cost: a few seconds.
pipeline: command
command: [python3, descend.py, "{assignments}", "seed={seed}", "hydra.run.dir='{trial_dir}'"]
inputs: [descend.py, conf]
seeds: 3
parameters:
  optimizer: [plain, momentum]
  optimizer.lr: [0.0003, 0.001]
  start: [[-1, 1], [0, 0]]
metrics:
  loss: {regex: 'final loss (\S+)'}
