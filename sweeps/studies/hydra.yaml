# A Hydra application as it is; needs hydra-core
# Cost: 15 core-seconds. Needs: pip install hydra-core.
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
