"""Descends Rosenbrock's valley with noisy gradients. Hydra reads its settings from conf/."""

import logging
import random

import hydra
from omegaconf import DictConfig, OmegaConf

log = logging.getLogger(__name__)


def descend(config: DictConfig) -> None:
    log.info("settings:\n%s", OmegaConf.to_yaml(config))
    noise = random.Random(config.seed)
    rate, momentum = config.optimizer.lr, config.optimizer.momentum
    x, y = config.start
    step_x, step_y = 0.0, 0.0
    for _ in range(config.steps):
        slope_x = 2 * (x - 1) - 400 * x * (y - x * x) + noise.gauss(0, 0.1)
        slope_y = 200 * (y - x * x) + noise.gauss(0, 0.1)
        step_x, step_y = momentum * step_x - rate * slope_x, momentum * step_y - rate * slope_y
        x, y = x + step_x, y + step_y
    log.info("final loss %g", (1 - x) ** 2 + 100 * (y - x * x) ** 2)


if __name__ == "__main__":
    hydra.main(version_base=None, config_path="conf", config_name="config")(descend)()
