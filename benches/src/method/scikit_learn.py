"""Times one scikit-learn classifier: NAME COLUMNS TRAINING_FILE TEST_FILE.

Prints its CPU seconds, its training accuracy and its test accuracy.
"""

import sys
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC

MODELS: dict[str, Any] = {
    "lr": LogisticRegression(solver="liblinear", C=1.0),
    "svm": SVC(kernel="linear", C=0.4),
    "rf": RandomForestClassifier(n_estimators=18, random_state=0),
    "knn": KNeighborsClassifier(n_neighbors=4),
    "nn": MLPClassifier(
        hidden_layer_sizes=(18,),
        activation="identity",
        solver="sgd",
        alpha=0.01,
        batch_size=100,
        learning_rate="adaptive",
        learning_rate_init=0.0007,
        max_iter=1500,
        random_state=0,
    ),
}


def load(path: str, columns: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    table = np.fromfile(path, dtype="<f8").reshape(-1, columns + 1)
    return np.ascontiguousarray(table[:, :-1]), table[:, -1]


def main() -> None:
    name, columns = sys.argv[1], int(sys.argv[2])
    training, test = load(sys.argv[3], columns), load(sys.argv[4], columns)
    model = MODELS[name]
    times: list[float] = []
    while len(times) < 3 and sum(times) < 20:
        started = time.process_time()
        model.fit(*training)
        if name == "knn":
            model.predict(test[0])
        times.append(time.process_time() - started)
    print(min(times), model.score(*training), model.score(*test))


if __name__ == "__main__":
    main()
