lr: 0.001
momentum: 0.9
