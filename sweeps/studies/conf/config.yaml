defaults:
  - optimizer: plain
  - _self_

start: [0, 0]
steps: 2000
seed: 0
