"""Trains a neural network on scikit-learn's handwritten digits."""

import argparse

from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from sklearn.neural_network import MLPClassifier


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--learning-rate", type=float, default=0.001)
    parser.add_argument("--layers", type=int, nargs="+", default=[100])
    parser.add_argument("--scale", action="store_true", help="bring the pixels to the range from 0 to 1")
    parser.add_argument("--epochs", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()

    images, digits = load_digits(return_X_y=True)
    if arguments.scale:
        images = images / 16
    train_images, test_images, train_digits, test_digits = train_test_split(images, digits, random_state=arguments.seed)
    network = MLPClassifier(
        arguments.layers,
        learning_rate_init=arguments.learning_rate,
        max_iter=arguments.epochs,
        random_state=arguments.seed,
        verbose=True,
    )
    network.fit(train_images, train_digits)
    print(f"Test accuracy: {network.score(test_images, test_digits):.4f}")


if __name__ == "__main__":
    main()
