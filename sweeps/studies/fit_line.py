"""Fits a line to noisy points by gradient descent, and prints its metrics as JSON."""

import argparse
import json
import random


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", type=float, required=True)
    parser.add_argument("--momentum", type=float, required=True)
    parser.add_argument("--seed", type=int, required=True)
    arguments = parser.parse_args()

    noise = random.Random(arguments.seed)
    points = [(x / 50, 3 * x / 50 + noise.gauss(0, 0.5)) for x in range(-50, 51)]
    slope, velocity = 0.0, 0.0
    for step in range(100):
        gradient = sum(2 * (slope * x - y) * x for x, y in points) / len(points)
        velocity = arguments.momentum * velocity - arguments.rate * gradient
        slope += velocity
        if step % 25 == 0:
            print(f"step {step}: slope {slope:.3f}")

    # cutsweep takes the last line that is a JSON object as the trial's metrics.
    loss = sum((slope * x - y) ** 2 for x, y in points) / len(points)
    print(json.dumps({"loss": loss, "slope": slope}))


if __name__ == "__main__":
    main()
